"""The talk of a planner on a robot, or of an operator's, with the planners of its teammates."""

from collections.abc import Callable

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.peers.gossip import Gossip
from fractal_search_planner.execution.peers.messages import Message, MessageError, State, decode
from fractal_search_planner.execution.peers.shared_obstacles import SharedObstacles
from fractal_search_planner.execution.peers.teammate import CONTACT_SECONDS
from fractal_search_planner.execution.planning.job import Scope
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.record.events import (
    Blocked,
    Clicked,
    Doubted,
    Event,
    Judged,
    Missed,
    Ordered,
    Sighted,
    Unblocked,
)
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.status import needs_attention, reason_to_stand, robot_activity
from fractal_search_planner.maps.building import describe_place

LONGEST_WORDS = 200


class Exchange:
    """Broadcast whatever `outgoing` gives, and hand every message to `receive`."""

    def __init__(self, coordinator: Coordinator, wall_clock: Callable[[], float] | None = None) -> None:
        self._coordinator, self._roster = coordinator, coordinator.roster
        author, world = coordinator.ledger.record.author, coordinator.world
        self._gossip = Gossip(author, self._roster, world, wall_clock or coordinator.clock)
        self._obstacles = SharedObstacles(world)

    def outgoing(self) -> bytes | None:
        coordinator, me, now = self._coordinator, self._roster.me, self._coordinator.clock()
        if not self._gossip.is_due(now):
            return None
        if me:
            robot, way = coordinator.team[me.name], coordinator.giving_way
            for fact in self._obstacles.news(robot.pose, now) if robot.pose else ():
                coordinator.ledger.write(fact)
            coordinator.own_route.publish(coordinator.replanner.plan, now)
            told = way.limit_to_tell(robot, now), self._state(robot, now), way.rule.terms(me, now)
            status = coordinator.own_route.status(self._gossip.tick + 1, *told, now)
            me.take_status(status._replace(is_unwell=needs_attention(coordinator, robot), says=self._words(robot)), now)
        # An operator's call is soon forgotten, or it would start robots that are launched an hour later.
        started_at = coordinator.control.gate.started_at
        is_started = started_at is not None and (me is not None or now < started_at + CONTACT_SECONDS)
        return self._gossip.compose(now, coordinator.ledger.record, coordinator.role.by_sight, is_started)

    def open(self, data: bytes) -> Message | InputError:
        """This and `would_halt_on` change nothing, so another thread may call them."""
        try:
            return decode(data)
        except InputError as error:
            return error

    def would_halt_on(self, message: Message | InputError) -> bool:
        record = self._coordinator.ledger.record
        if not isinstance(message, Message) or message.search != record.search:
            return False
        facts = [event.fact for batch in message.events for event in record.unheard(batch)]
        halts = any(isinstance(each, Ordered) and Order(each.order) is not Order.RETURN for each in facts)
        return halts and self._gossip.has_accepted((message.name, message.life))

    def receive(self, data: bytes) -> None:
        self.take(self.open(data))

    def take(self, message: Message | InputError) -> None:
        """One that cannot be used is named in the report of the roster's `link`."""
        now = self._coordinator.clock()
        try:
            if not isinstance(message, Message):
                raise message
            if self._gossip.accepts(message, now, self._coordinator.role.by_sight):
                self._take(message, now)
        except InputError as error:
            kind = error.kind if isinstance(error, MessageError) else "corrupt"
            self._roster.link.warn(kind, f"a message is ignored: {error}", now)

    def _take(self, message: Message, now: float) -> None:
        coordinator, roster = self._coordinator, self._roster
        if message.search > coordinator.ledger.record.search:
            coordinator.reset(message.search)
        roster.take(message.statuses, message.routes, now)
        if message.search == coordinator.ledger.record.search:
            for seconds, offer in message.offers:
                if any(each.name == offer.name for each in roster.in_order):
                    roster.hold(offer, now + seconds)
            for batch in message.events:
                for event in coordinator.ledger.merge(batch):
                    self._act_on(event, now)
            coordinator.editor.obey()
            coordinator.control.obey()
            if message.is_started and coordinator.control.gate.started_at is None:
                coordinator.control.set_off()

    def _act_on(self, event: Event, now: float) -> None:
        coordinator, fact = self._coordinator, event.fact
        if isinstance(fact, Clicked):
            coordinator.requests.ask(Reason.SHARED_HOT_SPOT, describe_place(coordinator.world.building, *fact.spot[:2]))
        elif isinstance(fact, Sighted | Missed | Judged):
            coordinator.requests.ask(Reason.SHARED_SIGHTING)
        elif isinstance(fact, Doubted):
            coordinator.requests.ask(Reason.LOOKS_WITHDRAWN)
        elif isinstance(fact, Blocked):
            seen_at = coordinator.ledger.record.time_of(event.author, fact.at)
            coordinator.detours.keep_routes_off(self._obstacles.take_blocked(fact, seen_at, now))
        elif isinstance(fact, Unblocked) and self._obstacles.take_unblocked(fact):
            coordinator.requests.ask(Reason.OBSTACLE_GONE)

    def _words(self, robot: RobotState) -> tuple[str, str] | None:
        """For the operator, and only if there is more to say than its state does."""
        coordinator = self._coordinator
        is_plain = coordinator.control.halted or coordinator.control.gate.awaits_start
        reason = "" if is_plain else reason_to_stand(coordinator, robot)
        if not (reason or needs_attention(coordinator, robot) or (robot.task.is_held and not robot.is_finished)):
            return None
        return robot_activity(coordinator, robot)[:LONGEST_WORDS], reason[:LONGEST_WORDS]

    def _state(self, robot: RobotState, now: float) -> State:
        coordinator, replanner, way = self._coordinator, self._coordinator.replanner, self._coordinator.giving_way
        if replanner.job and replanner.job.draft.scope is Scope.COMMON:
            return "planning"
        is_out = robot.health.is_benched or robot.is_done(now) or robot.position is None
        if is_out or not coordinator.control.may_plan or coordinator.control.fault or coordinator.world.floor is None:
            return "out"
        if coordinator.control.gate.awaits_start and replanner.plan:
            return "ready"
        if robot.is_finished:
            return "busy" if replanner.is_planning or coordinator.requests.pending else "idle"
        if way.is_confined(now):
            return "confined"
        return "blocked" if way.is_blocked else "wishing" if replanner.joint_plans.is_wishing else "busy"
