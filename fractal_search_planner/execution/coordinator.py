"""The mission loop. It takes inputs, updates the robots' states, plans if needed, and works out the limits."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.combinations import check_exploring, check_own_planner, check_places
from fractal_search_planner.execution.control import Control
from fractal_search_planner.execution.editor import Editor
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.lifts.lifts import Lifts
from fractal_search_planner.execution.peers.own_route import OwnRoute
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.planning.detours import Detours
from fractal_search_planner.execution.planning.exploration import Exploration
from fractal_search_planner.execution.planning.homecoming import Homecoming
from fractal_search_planner.execution.planning.job import Job
from fractal_search_planner.execution.planning.joint_plans import has_set_off
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.peer_watch import PeerWatch
from fractal_search_planner.execution.planning.replanner import Replanner
from fractal_search_planner.execution.planning.requests import Reason, Requests
from fractal_search_planner.execution.planning.supervisor import Supervisor
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.record.events import Clicked, Drawn, TakenOut, Witnessed
from fractal_search_planner.execution.record.ledger import Books, Ledger
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.robots.spotter import Report
from fractal_search_planner.execution.robots.team import Team
from fractal_search_planner.execution.traffic.by_permission import ByPermission
from fractal_search_planner.execution.traffic.by_sight import BySight
from fractal_search_planner.execution.traffic.giving_way import GivingWay
from fractal_search_planner.execution.traffic.limits import Limits
from fractal_search_planner.execution.traffic.pairwise_order import PairwiseOrder
from fractal_search_planner.execution.traffic.traffic import Traffic
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.maps.area import Area
from fractal_search_planner.maps.building import describe_place
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.last_seen import LastSeen
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.maps.rooms import Room
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.settings import Pose, Robot, Settings
from fractal_search_planner.sensing.belief import Belief

NEW_PRIORITIES = 0.1  # A probability map that moves this much of the weight is obeyed without a test of gain.
SAME_PLACE = 0.05
WORTH_WAITING_FOR = 0.02  # of the whole probability, if obstacles cut it off


class Role(NamedTuple):
    """`robot` is the one that a planner on a robot drives. It is empty for an operator's, and None for one of all."""

    robot: str | None = None
    by_sight: bool = False
    life: int | None = None  # Unless it is given, one is drawn. It must differ from one start to the next.


class Coordinator:
    """Call `update` often, and run what `next_job` gives, inline or on another thread. Nothing else is threaded.

    `clock` gives seconds that never run backwards. An input that raises `InputError` has changed nothing.
    The `team` are the robots that it drives. Those of other planners are in the `roster`, which an `Exchange` fills.
    """

    def __init__(
        self,
        robots: Sequence[Robot],
        settings: Settings,
        policy: Policy,
        effort: Effort,
        clock: Callable[[], float],
        role: Role = Role(),  # noqa: B008
    ) -> None:
        self.robots: tuple[Robot, ...] = ()
        self.settings, self.policy, self.effort, self.clock, self.role = settings, policy, effort, clock, role
        author = role.robot or "", random.SystemRandom().randrange(1, 10**6) if role.life is None else role.life
        world = self.world = World(settings.free_threshold)
        self.ledger = Ledger(world, author, clock, settings.walk)
        team, roster = self.team, self.roster = Team(self.ledger), Roster(author[0])
        self.traffic, self.requests, order = Traffic(world, team), Requests(), PairwiseOrder()
        by_permission = ByPermission(roster, order, author[1], lambda: has_set_off(team[author[0]], clock()))
        self.giving_way = GivingWay(roster, order, BySight(roster, world) if role.by_sight else by_permission)
        self.detours, self.own_route = Detours(world, team, self.traffic, self.requests), OwnRoute(author, roster, team)
        parts = Parts(
            world, self.ledger, team, roster, self.own_route, self.traffic, self.giving_way, self.requests, self.detours
        )
        self.replanner, self.homecoming = Replanner(parts), Homecoming(parts)
        self._supervisor, self._exploration, self._peer_watch = Supervisor(parts), Exploration(parts), PeerWatch(parts)
        self.lifts = Lifts(parts)
        self._limits = Limits(world, team, self.traffic, self.giving_way, self.lifts.limits)
        self.control = Control(parts, self.replanner, clock)
        self.editor = Editor(parts, self.control, self.replanner, self._floor_changed, clock)
        self.given_area: Area = ()  # by the settings, which a later one may have replaced
        self._updated_at = clock()
        self.requests.ask(Reason.BEGINNING)
        if robots:
            self.configure(robots, settings, policy, effort)

    @property
    def belief(self) -> Belief | None:
        return self.ledger.belief

    # One pass of the loop.

    def update(self) -> None:
        now, planning = self.clock(), self.replanner.is_planning
        self._let_target_walk(now)
        self.editor.obey()
        self.control.obey()
        if self.world.clear_under([body for body in self.team.cores() if self.world.is_tight(body)]):
            self._floor_changed()
        self._supervisor.check(now, planning)
        self.lifts.update(now)
        self.replanner.void_job_of_benched()
        if not planning:
            self.homecoming.check(now)
        if self.world.unmapped and self.control.gate.is_open and not self.control.halted:
            self._exploration.check(now, planning)
        self.detours.forget_old(now)
        self._peer_watch.check(self.control.gate.is_open, self.policy.sure_range, now)
        self._set_limits()
        self._keep_logbook(now)
        if self.control.may_plan and not self.control.fault and self.replanner.consider_offer(now):
            self._get_going()

    def next_job(self) -> Job | None:
        if not self.control.is_due_for_retry:
            return None
        now, can_wait = self.clock(), self.control.is_resuming
        job = self.replanner.begin(self.settings, self.effort, can_wait, now) if self.control.may_plan else None
        if job:
            self._set_limits()
        elif self.replanner.job is None and (self.control.fault or can_wait):  # There is no plan to make.
            self._get_going()
        return job

    def finish_job(self, plan: Plan | None) -> None:
        """Take back what the job's `run` returned."""
        self.replanner.finish(plan, self.clock())
        if self.replanner.cut_off > WORTH_WAITING_FOR:
            self.detours.try_harder()
        if any(robot.route for robot in self.team):
            self._get_going()

    def fail_job(self, why: str) -> None:
        self.replanner.fail(why, self.clock())

    def excuse_silence(self) -> None:
        """Call after an input that may have taken seconds, in which no robot could be heard."""
        self._supervisor.excuse_silence(self.clock())

    # What the user gives.

    def configure(self, robots: Sequence[Robot], settings: Settings, policy: Policy, effort: Effort) -> None:
        now, own = self.clock(), [each for each in robots if self.role.robot in (None, each.name)]
        check_exploring(own, settings)
        check_own_planner(self.role.robot, self.role.by_sight, own, policy)
        check_places(own, self.team, self.world)
        new_floor = self.world.set_free_threshold(settings.free_threshold)
        self.ledger.set_walk(settings.walk)
        if (settings, tuple(robots)) != (self.settings, self.robots):
            self.replanner.void_job(even_if_joint=True)
        if (settings, own) != (self.settings, [each.robot for each in self.team]):
            self.requests.ask(Reason.SETTINGS)
        self.robots, self.settings, self.policy, self.effort = tuple(robots), settings, policy, effort
        for name in self.team.members.keys() - {each.name for each in own}:
            self.traffic.remove(name, now)
        self.team.configure(own, settings, policy)
        self.control.finds.settings = settings
        self.lifts.choose_driver(settings.lift_driver)
        for name in [each.name for each in self.team if each.route is None]:
            self.traffic.withdraw(name, now)
        self._peer_watch.note_team(robots, now)
        self.roster.configure(() if self.role.robot is None else robots, settings, policy)
        self.control.brief_robots()
        if (
            self.world.set_exploring(settings.mapping_range if settings.explore else None, self.team.cores())
            or new_floor
        ):
            self._floor_changed()

    def set_map(self, grid: Grid) -> None:
        if self.world.set_map(grid, self.team.cores()):
            self._floor_changed()

    def set_keep_out(self, mask: Grid) -> None:
        if self.world.set_keep_out(mask):
            self._floor_changed()

    def set_probability(self, weights: Grid) -> None:
        is_first, before = self.world.weighting.probability is None, self.world.weighting.prior
        if self.world.set_probability(weights) and before and (after := self.world.weighting.prior):
            if is_first and self.replanner.plan is None:
                self.replanner.void_job()
            is_much = after.frame != before.frame or np.abs(after.values - before.values).sum() / 2 > NEW_PRIORITIES
            self.requests.ask(Reason.PRIORITIES if is_much else Reason.WEIGHTS)

    def set_area(self, area: Area) -> None:
        if self.world.set_area(area):
            self.editor.give_way(lambda edit: isinstance(edit, Drawn) and edit.purpose == "area")
            self.replanner.void_job()
            self.requests.ask(Reason.AREA)

    def set_emphasis(self, rooms: tuple[Room, ...], last_seen: LastSeen | None) -> None:
        before = self.world.weighting.last_seen
        if self.world.set_emphasis(rooms, last_seen):
            self.editor.give_way(lambda edit: isinstance(edit, Witnessed) and last_seen != before)
            self.requests.ask(Reason.PRIORITIES)

    def add_hot_spot(self, x: float, y: float) -> None:
        """Someone knows better, so the place counts as unsearched again."""
        spot = HotSpot(x, y, self.policy.hot_spot_sigma, self.policy.hot_spot_weight)
        self.world.check_place(x, y)
        self.world.weighting.check_hot_spot(spot)
        self.ledger.write_deed(Clicked("spot", astuple(spot), self.ledger.record.spans()))
        reason = Reason.SHARED_HOT_SPOT if self.roster.teammates else Reason.HOT_SPOT
        self.requests.ask(reason, describe_place(self.world.building, x, y))

    # What the robots say.

    def observe(self, name: str, pose: Pose, stamp: float | None = None) -> None:
        """`stamp` is by the robot's own clock."""
        member, now = self.team.members[name], self.clock()
        if member.state.is_between_floors and not self.lifts.take_pose(member, pose, now):
            member.change(contact=member.state.contact._replace(heard_at=now))
            return
        before = member.state
        member.observe(now, pose, stamp)
        if not before.followed:  # By now it has stopped, and here is where.
            self.traffic.old_routes.forget(name)
        if before.contact.heard_at is not None:
            return
        member.health.give_another_try()
        has_driven = before.followed and before.reached > 0  # Its follower may have heard the poses before we did.
        if not has_driven and (before.position is None or math.dist(before.position[:2], pose[:2]) > SAME_PLACE):
            if self.replanner.plan is None:
                self.replanner.void_job()
            if before.route is None or before.followed:
                self.traffic.withdraw(name, now)
            self.requests.ask(Reason.FIRST_POSE, name)

    def observe_spread(self, name: str, spread: float) -> None:
        """The standard deviation of its position, in metres, which holds until the next."""
        if not self.team[name].is_between_floors:
            self.team.members[name].note_spread(spread)

    def observe_battery(self, name: str, level: float) -> None:
        """As a share of 1. One that is not a number changes nothing."""
        self.team.members[name].battery.take(level, self.clock())

    def expect_sightings(self, name: str) -> None:
        """It has a detector that may be wrong, so its plans keep time in hand for another look."""
        self.team.members[name].change(reports_sightings=True)

    def report_sighting(self, name: str, x: float, y: float, spread: float = 0.0) -> None:
        """Its detector sees something like the target there, give or take a standard deviation in metres."""
        place, spread = (as_number(x, "x"), as_number(y, "y")), as_number(spread, "its spread", 0, 1e9)
        if self.belief is None or self.team[name].position is None:
            raise InputError("there is no map yet" if self.belief is None else f"nothing says where {name} is")
        if self.team[name].is_between_floors:
            return
        self.world.check_place(*place)
        self.team.members[name].lookout.spotter.take_report(self.team[name], Report(place, spread, self.clock()))
        self.control.obey()

    def observe_costmap(self, name: str, costmap: Grid) -> None:
        """A robot's local costmap, placed in the map's frame."""
        if not self.team[name].is_between_floors:
            self._peer_watch.take_costmap(self.team[name], costmap, self.clock())

    def report(self, name: str, progress: Progress, route_is_current: bool = True) -> None:
        now, progress = self.clock(), progress.moved_on(self.team[name].task.shown_from)
        self.team.members[name].report(now, progress, route_is_current)
        if not route_is_current:
            return
        self.traffic.old_routes.forget(name)
        robot = self.team[name]
        if robot.route and progress.unreachable is not None and 0 <= progress.unreachable <= robot.route.last:
            self.detours.robot_blocked(robot, robot.route, progress.unreachable, now)
        elif robot.route and progress.reached < robot.reached:  # Its follower has started anew.
            self.traffic.withdraw(name, now)
            self.requests.ask(Reason.OFF_ROUTE, name)

    # What the operator asks for, beside what `control` takes.

    def replan(self) -> None:
        """Also resumes after a stop, and tries stuck robots and blocked places again."""
        if self.control.halted is Order.FOUND:
            raise InputError("the target has been found; resume if that was a false alarm, or reset the search")
        if self.control.halted is Order.PAUSE:
            raise InputError("the search is paused; resume it")
        if self.team.members and all(robot.is_done(self.clock()) for robot in self.team):
            raise InputError("every budget is spent; reset the search to refill them")
        if self.control.halted:
            self.control.resume()
        self.detours.forget_all()
        self.lifts.outages.try_again()
        for member in self.team.members.values():
            member.health.give_another_try()
            if not member.state.followed:  # Other software may have taken over from its follower.
                member.change(contact=member.state.contact._replace(reported_at=None))
        self.requests.ask(Reason.ASKED)

    def reset(self, search: int | None = None) -> None:
        """Refill the budgets, and forget what was searched and clicked. Homes, shapes and robots taken out stay."""
        self.replanner.void_job(even_if_joint=True)
        self.replanner.plan, self.world.keeps_to_known = None, False
        self.replanner.joint_plans.start_afresh()
        self.own_route.forget_plan()
        kept = [each.fact for each in self.ledger.edits.in_force if isinstance(each.fact, Drawn | TakenOut)]
        self.ledger.open(Books(self.ledger.record.search + 1 if search is None else search))
        for fact in kept if search is None else ():  # A teammate that began it tells of them.
            self.ledger.write_deed(fact)
        for name, member in self.team.members.items():
            member.start_afresh()
            if member.state.followed:
                self.traffic.withdraw(name, self.clock())
        self.control.start_afresh()
        self.replan()

    def _let_target_walk(self, now: float) -> None:
        """From the team's first move on. It does not wait for a pause."""
        before, self._updated_at = self._updated_at, now
        if (belief := self.belief) and any(each.clock.is_running for each in (*self.team, *self.roster.states)):
            belief.pass_time(now - before)

    def _keep_logbook(self, now: float) -> None:
        if self.ledger.logbook.is_due(now) and (belief := self.belief):
            robots = [*self.team, *self.roster.states]
            spent = [each.clock.spent(now) for each in robots if each.clock.is_running and self.control.gate.is_open]
            places = {each.name: each.pose[:2] for each in robots if each.pose}
            self.ledger.logbook.note(now, max(spent, default=None), places, belief.searched)

    def _set_limits(self) -> None:
        self.own_route.publish(self.replanner.plan, self.clock())
        self._limits.update(self.replanner.promised(), self.clock())

    def _get_going(self) -> None:
        self.control.get_going()
        self._set_limits()

    def _floor_changed(self) -> None:
        self._peer_watch.tell_of_closed_doors(self.clock())  # before our own route is withdrawn
        if self.world.unmapped:
            self._exploration.note_new_map()
            self._set_limits()
        else:
            self.requests.ask(Reason.MAP)
            self.replanner.withdraw_blocked(self.clock())
