"""A robot's limit is the least of its constraints, and names the one that binds."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.robots.team import Team
from fractal_search_planner.execution.traffic.giving_way import GivingWay
from fractal_search_planner.execution.traffic.traffic import Traffic
from fractal_search_planner.execution.world.world import World

Constraint = Callable[[RobotState, int, float], Iterable[Limit]]  # from a robot, the least point so far, and the time


def least(first: Limit, constraints: Iterable[Constraint], robot: RobotState, now: float) -> Limit:
    """Each is told the least so far, so that none looks or reserves further. Of equal ones, the earlier binds."""
    limit = first
    for constraint in constraints:
        limit = min((limit, *constraint(robot, limit.point, now)), key=lambda each: each.point)
    return limit


class Limits:
    """Only this sets a robot's limit."""

    def __init__(self, world: World, team: Team, traffic: Traffic, giving_way: GivingWay, lifts: Constraint) -> None:
        self._world, self._team, self._traffic, self._giving_way = world, team, traffic, giving_way
        self._promised: Mapping[str, int] = {}
        self._constraints: list[Constraint] = [
            _own_state,
            self._handover,
            self._mapped_way,
            self._old_routes,
            giving_way.limits_in_order,
            giving_way.limits_by_rule,
            lifts,
        ]

    def update(self, promised: Mapping[str, int], now: float) -> None:
        """`promised` holds robots at the points from which the next plan will start."""
        self._promised, reached = promised, self._traffic.reached()
        for name, member in self._team.members.items():
            if member.state.route:
                limit = least(self._traffic.passage.limit(name, reached), self._constraints, member.state, now)
                if limit != (task := member.state.task).limit:
                    member.change_task(limit=limit, furthest_limit=max(task.furthest_limit, limit.point))
            self._giving_way.note_limit(member.state, now)

    def _handover(self, robot: RobotState, wanted: int, now: float) -> Iterator[Limit]:
        if robot.name in self._promised:
            yield Limit(self._promised[robot.name], Cause.NEW_PLAN)

    def _mapped_way(self, robot: RobotState, wanted: int, now: float) -> Iterator[Limit]:
        if self._world.unmapped and (planned_on := self._traffic.planned_on) and (known := self._world.floor):
            yield self._traffic.mapped_ways[robot.name].limit(self._team.members[robot.name], planned_on, known)

    def _old_routes(self, robot: RobotState, wanted: int, now: float) -> Iterator[Limit]:
        return self._traffic.old_routes.limits(robot, wanted, self._traffic.planned_around)


def _own_state(robot: RobotState, wanted: int, now: float) -> Iterator[Limit]:
    contact = robot.contact
    if robot.standing.awaits_start:
        yield Limit(0, Cause.START)
    if robot.health.is_in_wall:
        yield Limit(robot.reached, Cause.MISPLACED)
    if (
        robot.followed
        and min(contact.seconds_unreported(now), contact.seconds_unheard(now)) > robot.seconds_driven_unheard
    ):
        yield Limit(robot.reached, Cause.UNHEARD)
