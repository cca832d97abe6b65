"""Whether the team may go, and whether its budgets run: by the operator's orders, the inputs, and any error."""

import math
from collections.abc import Callable

from fractal_search_planner.execution.finds import Finds
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.replanner import Replanner
from fractal_search_planner.execution.planning.requests import RETRY_SECONDS, Reason
from fractal_search_planner.execution.record.events import Ordered, Place, Resumed, Started
from fractal_search_planner.execution.record.orders import Order, Orders
from fractal_search_planner.execution.robots.state import Standing
from fractal_search_planner.execution.start_gate import StartGate


class Control:
    def __init__(self, parts: Parts, replanner: Replanner, clock: Callable[[], float]) -> None:
        self._world, self._ledger, self._team, self._roster = parts.world, parts.ledger, parts.team, parts.roster
        self._traffic, self._requests, self._replanner, self._clock = parts.traffic, parts.requests, replanner, clock
        self.gate = StartGate()
        self.fault = ""  # an unexpected error, until the search has got going again
        self.is_resuming = False  # The budgets wait for the next plan.
        self._retry_at = -math.inf
        self._obeyed, self.finds = Orders(), Finds(parts, clock)

    @property
    def halted(self) -> Order | None:
        return self._ledger.orders.halt

    @property
    def may_plan(self) -> bool:
        return not (self.halted or self.gate.missing)

    @property
    def is_due_for_retry(self) -> bool:
        return self._clock() >= self._retry_at

    def start(self) -> None:
        if self.gate.awaits_start:
            self._ledger.write_deed(Started("start"))
        self.set_off()

    def set_off(self) -> None:
        """Let a team that awaits its start drive the plan that it has. A teammate that is not heard sets off too."""
        if self.gate.awaits_start:
            for member in self._team.members.values():
                member.change_task(given_at=self._clock())
            for each in self._roster:
                each.state = each.state._replace(task=each.state.task._replace(given_at=self._clock()))
        self.gate.started_at = self._clock()
        self.brief_robots()

    def halt(self, order: Order, place: Place | None = None) -> None:
        """Withdraw every route. The budgets run on only after a STOP."""
        if order is not self.halted:
            self._ledger.write_deed(Ordered("order", order.value, place))
        self.obey()
        self._stop_everyone()

    def report_target(self, x: float, y: float, place: Place | None) -> bool:
        """As it was reported, and in the map's frame if that is known. True if the team halts for it."""
        if halts := self.finds.report(x, y, place):
            self.halt(Order.FOUND, place)
        self.obey()
        return halts

    def confirm(self, place: Place) -> None:
        """The operator is sure of the sighting there."""
        if self.finds.confirm(place):
            self.halt(Order.FOUND, place)
        self.obey()

    def dismiss(self, place: Place) -> None:
        """The sighting nearest to it is not a target. A team that has halted for that one goes on."""
        self.finds.dismiss(place)
        self.obey()

    def resume(self) -> None:
        """Go on after any halt, even a target that was a false alarm. Without a halt, search on after a recall."""
        orders = self._ledger.orders
        if orders.halt is Order.FOUND and orders.target:
            self.finds.dismiss_the_last()
        if orders.halt or orders.is_recalled:
            self._ledger.write_deed(Resumed("resume", self._ledger.record.spans()))
            if orders.halt and orders.is_recalled:
                self._ledger.write(Ordered("order", Order.RETURN.value))
            self.obey()

    def recall(self) -> None:
        """End the search and any halt, and bring every robot home."""
        self._ledger.write(Resumed("resume", self._ledger.record.spans()))
        self._ledger.write_deed(Ordered("order", Order.RETURN.value))
        self.obey()
        self.set_off()

    def obey(self) -> None:
        """Call when the orders or the sightings in the record may have changed."""
        self.finds.settle()
        before, orders = self._obeyed, self._ledger.orders
        self._obeyed = orders
        if before.halt and not orders.halt:
            self.finds.repeated.dismiss(self._clock())
            self.is_resuming = before.halt is not Order.STOP
            self._requests.ask(Reason.RESUMED)
        if orders.is_recalled != before.is_recalled:
            self._world.keeps_to_known = orders.is_recalled
            self._replanner.void_job(even_if_joint=True)
            self._requests.ask(Reason.RECALLED if orders.is_recalled else Reason.RESUMED)
        if orders.halt and orders.halt is not before.halt:
            self._stop_everyone()
        self.brief_robots()

    def note_input(self, name: str, is_in_force: bool) -> None:
        """One that is not in force stops the team and its budgets until it is."""
        if is_in_force == (name in self.gate.missing):
            self.gate.note(name, is_in_force)
            self.is_resuming = True
            self.withdraw_routes(Reason.INPUT, name)

    def withdraw_routes(self, reason: Reason, subject: str = "") -> None:
        """And plan anew, as soon as nothing halts the team."""
        self._stop_everyone()
        self._requests.ask(reason, subject)

    def fail(self, why: str) -> None:
        """After an unexpected error no route can be trusted. The robots and budgets wait for another try."""
        self.fault, self._retry_at, self.is_resuming = why, self._clock() + RETRY_SECONDS, True
        self.withdraw_routes(Reason.FAILED)

    def get_going(self) -> None:
        """The plan has been made, or there is none to make."""
        self.fault, self.is_resuming = "", False
        self.brief_robots()

    def start_afresh(self) -> None:
        self._obeyed, self.gate.started_at = Orders(), None
        self.brief_robots()

    def brief_robots(self) -> None:
        """On what holds for all of them, and on whether their budgets run."""
        is_paused = self.is_resuming or self.halted in (Order.PAUSE, Order.FOUND) or not self.gate.is_open
        standing = Standing(len(self._roster.in_order) > 1, self._ledger.orders.is_recalled, self.gate.awaits_start)
        for name, member in self._team.members.items():
            own = standing._replace(is_taken_out=True) if name in self._ledger.edits.taken_out else standing
            clock = member.state.clock.paused(is_paused or own.is_taken_out, self._clock())
            if (clock, own) != (member.state.clock, member.state.standing):
                member.change(clock=clock, standing=own)
        self._roster.brief(standing._replace(awaits_start=False))

    def _stop_everyone(self) -> None:
        self._replanner.void_job(even_if_joint=True)
        for name in self._team.members:
            self._traffic.withdraw(name, self._clock())
        self.brief_robots()
