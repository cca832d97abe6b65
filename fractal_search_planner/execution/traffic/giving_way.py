"""How far a robot with its own planner may drive, and when waiting will no longer do."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.traffic.pairwise_order import PairwiseOrder
from fractal_search_planner.execution.traffic.passage import distance_to_keep, steps_clear_of
from fractal_search_planner.execution.traffic.rule import Rule
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Pose

PATIENCE, PATIENCE_IN_ORDER = 2.0, 8.0  # Seconds of standing. The second is for a wait that a joint plan has in it.
SECONDS_AHEAD = 4.0  # of driving, within which a limit that will not move is planned around
SECONDS_TO_ACT_ALONE = 8.0  # for which a blocked robot waits for a joint plan, and between its own tries
NEAR, IN_THE_AREA = 2.0, 6.0  # metres
WAITS = {Cause.PASSAGE, Cause.PERMISSION, Cause.IN_SIGHT, Cause.NO_COSTMAP, Cause.BLIND_COSTMAP, Cause.SLOW_COSTMAPS}


class GivingWay:
    """The order of passage among robots in contact lets the team flow. The `rule` keeps it safe."""

    def __init__(self, roster: Roster, order: PairwiseOrder, rule: Rule) -> None:
        self.rule, self._order, self._roster = rule, order, roster
        self._in_order = 0  # the limit before the rule has had its say
        self._limit: Limit | None = None  # if teammates or the rule set the one that binds
        self._held_since = self._blocked_since = math.inf
        self._tried_at = -math.inf
        self._confined_by: Teammate | None = None

    @property
    def is_blocked(self) -> bool:
        return self._blocked_since < math.inf

    @property
    def is_blocked_by_sight(self) -> bool:
        return self.is_blocked and self._limit is not None and self._limit.cause is Cause.IN_SIGHT

    def is_standing(self, now: float) -> bool:
        return now - self._held_since > PATIENCE / 4

    def limit_to_tell(self, robot: RobotState, now: float) -> int:
        return robot.reached if self.is_standing(now) or robot.route is None else self._in_order

    def limits_in_order(self, robot: RobotState, wanted: int, now: float) -> Iterator[Limit]:
        """A robot does not set off while the first plan of a teammate nearby may yet have that one go first."""
        if not ((me := self._roster.me) and me.route):
            return
        yield Limit(me.route.last, Cause.NEW_PLAN)  # A message holds only so much of a route.
        for each in self._roster:
            if each.is_in_contact(now) and not robot.reached and _is_about_to_plan(each, me):
                yield Limit(0, Cause.PASSAGE if robot.clock.spent(now) else Cause.FIRST_PLAN, each.name)
            elif each.is_in_contact(now) or each.is_setting_off(now):
                yield Limit(self._limit_beside(me, each), Cause.PASSAGE, each.name)

    def limits_by_rule(self, robot: RobotState, wanted: int, now: float) -> Iterable[Limit]:
        me, self._in_order = self._roster.me, wanted
        return self.rule.limits(me, max(wanted, robot.reached), now) if me else ()

    def note_limit(self, robot: RobotState, now: float) -> None:
        """Call when its limit has been set."""
        if me := self._roster.me:
            limit = robot.task.limit
            self._limit = limit if limit.cause in WAITS and not robot.is_finished else None
            self._held_since = min(self._held_since, now) if self._limit and robot.task.is_held else math.inf
            is_blocked = self._limit and self._will_not_clear(me, limit, now)
            self._blocked_since = min(self._blocked_since, now) if is_blocked else math.inf

    def begin_waiting_anew(self) -> None:
        """For a new joint plan. On a poor link its permissions take seconds to agree, and another would void them."""
        self._held_since = self._blocked_since = math.inf

    def is_confined(self, now: float) -> bool:
        if self._confined_by and self._confined_by.is_in_contact(now):
            self._confined_by = None
        return self._confined_by is not None

    def is_entangled(self, now: float) -> bool:
        """Whether it has yet to let a teammate by, or be let by. A plan of its own would upset that order."""
        me = self._roster.me
        if me is None or me.route is None or me.state.is_finished:
            return False
        return any(
            self._order.limit(me, each, me) < me.route.last or self._order.limit(me, each, each) < each.route.last
            for each in self._roster.in_contact(now)
            if each.route and each.is_route_current
        )

    def must_plan_alone(self, now: float) -> bool:
        """True now and then while it is blocked, unless a joint plan is to be hoped for."""
        teammate = self._roster.teammates.get(self._limit.robot) if self._limit else None
        is_alone = not (
            teammate.is_in_contact(now) if teammate else any(map(self._is_near, self._roster.in_contact(now)))
        )
        is_out = bool(teammate and teammate.status and teammate.status.state == "out")  # and so in no joint plan
        if now - self._blocked_since < SECONDS_TO_ACT_ALONE * (not (is_alone or is_out)):
            return False
        if is_due := now - self._tried_at > SECONDS_TO_ACT_ALONE:
            self._tried_at, self._confined_by = now, teammate if is_alone else None
        return is_due

    def parked(self, group: list[Teammate], now: float) -> tuple[Disc, ...]:
        """The bodies that a plan for this group must go round."""
        bodies = []
        for teammate in self._roster.in_contact(now):
            is_in_the_way = _stands(teammate) or (self.is_blocked and self._is_near(teammate))
            if is_in_the_way and teammate not in group and (pose := teammate.state.pose):
                bodies.append(Disc(pose.x, pose.y, teammate.radius))
        return tuple(bodies)

    def bodies_to_avoid_going_home(self, now: float) -> tuple[Disc, ...]:
        """Where lost teammates fell silent. A robot that must return has no time to find one in a door."""
        returns = self._roster.me is not None and self._roster.me.state.returns
        lost = [each for each in self._roster if returns and each.is_lost and each.status and each.state.position]
        return tuple(disc for each in lost for disc in each.possible_places(now))

    def _is_near(self, teammate: Teammate) -> bool:
        me = self._roster.me
        return me is not None and _is_within(NEAR, teammate, me.state.pose)

    def _will_not_clear(self, me: Teammate, limit: Limit, now: float) -> bool:
        assert me.route
        teammate, held = (
            self._roster.teammates.get(limit.robot),
            now - self._held_since - 3 * self._roster.seconds_per_word,
        )
        if teammate is None or teammate.is_setting_off(now):
            return held > PATIENCE
        if teammate.is_in_contact(now) and not _stands(teammate):
            return held > (PATIENCE_IN_ORDER if teammate.plan == me.plan else PATIENCE)
        metres = me.route.distances[max(limit.point, me.state.reached)] - me.route.distances[me.state.reached]
        return bool(metres < SECONDS_AHEAD * me.state.robot.speed)

    def _limit_beside(self, me: Teammate, teammate: Teammate) -> int:
        assert me.route
        reached, pose = me.state.reached, teammate.state.pose
        if _stands(teammate) and pose:
            is_near = _is_within(IN_THE_AREA, teammate, me.route.pose(reached))
            apart = distance_to_keep(me.state, teammate.state)
            return reached + steps_clear_of(me.way_ahead, np.array([pose[:2]]), apart) if is_near else me.route.last
        return self._order.limit(me, teammate, whose=me) if teammate.route else me.route.last


def _is_within(metres: float, teammate: Teammate, here: Pose | None) -> bool:
    there = teammate.state.pose
    return bool(here and there and math.dist(here[:2], there[:2]) < metres)


def _is_about_to_plan(teammate: Teammate, me: Teammate) -> bool:
    status = teammate.status
    if not (status and _is_within(IN_THE_AREA, teammate, me.state.position)):
        return False
    return status.state == "planning" or not (teammate.plan or teammate.is_route_current)


def _stands(teammate: Teammate) -> bool:
    is_planning = teammate.status is not None and teammate.status.state == "planning"
    return teammate.is_route_current and teammate.state.is_finished and not is_planning
