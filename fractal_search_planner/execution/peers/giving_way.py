"""How far a robot with its own planner may drive, and when waiting will no longer do."""

import math

import numpy as np

from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.rule import Limit, Rule
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.passage import steps_clear_of
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Pose

PATIENCE, PATIENCE_IN_ORDER = 2.0, 8.0  # Seconds of standing. The second is for a wait that a joint plan has in it.
SECONDS_AHEAD = 4.0  # of driving, within which a limit that will not move is planned around
SECONDS_TO_ACT_ALONE = 8.0  # for which a blocked robot waits for a joint plan, and between its own tries
NEAR, IN_THE_AREA = 2.0, 6.0  # metres


class GivingWay:
    """The order of passage among robots in contact lets the team flow. The `rule` keeps it safe."""

    def __init__(self, roster: Roster, rule: Rule) -> None:
        self.rule, self._roster = rule, roster
        self.in_order = 0  # the limit by the order of passage alone
        self.limit = Limit(0)
        self.is_too_early = False  # to set off, since the first plan of a teammate nearby may have it go first
        self._held_since = self._blocked_since = math.inf
        self._tried_at = -math.inf
        self._confined_by: Teammate | None = None

    @property
    def is_blocked(self) -> bool:
        return self._blocked_since < math.inf

    def is_standing(self, now: float) -> bool:
        return now - self._held_since > PATIENCE / 4

    def update(self, me: Teammate, member: Member, now: float, seconds_per_word: float) -> None:
        """Lower the limit of `member`, whose messages `me` has."""
        assert me.route
        limit = Limit(min(member.limit, me.route.last))
        for teammate in self._roster if member.route else ():
            if (teammate.is_in_contact(now) or teammate.is_setting_off(now)) and (
                point := _limit_beside(me, teammate)
            ) < limit.point:
                limit = Limit(point, teammate)
        planning = [each for each in self._roster.in_contact(now) if not member.reached and _is_about_to_plan(each, me)]
        self.is_too_early, limit = bool(planning), Limit(0) if planning else limit
        self.in_order, safe = limit.point, self.rule.limit(me, max(limit.point, me.member.reached), now)
        self.limit = limit = safe if safe.point < limit.point else limit
        member.limit, member.gives_way_to = limit.point, limit.teammate.name if limit.teammate else None
        is_limited = not member.is_finished and bool(limit.teammate or limit.cause)
        self._held_since = min(self._held_since, now) if is_limited and member.is_held else math.inf
        is_blocked = is_limited and self._will_not_clear(me, now, seconds_per_word)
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
        if me is None or me.route is None or me.member.is_finished:
            return False
        return any(
            each.limit_beside(me, whose=me) < me.route.last or each.limit_beside(me, whose=each) < each.route.last
            for each in self._roster.in_contact(now)
            if each.route and each.is_route_current
        )

    def must_plan_alone(self, now: float) -> bool:
        """True now and then while it is blocked, unless a joint plan is to be hoped for."""
        teammate = self.limit.teammate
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
            if is_in_the_way and teammate not in group and (pose := teammate.member.pose):
                bodies.append(Disc(pose.x, pose.y, teammate.radius))
        return tuple(bodies)

    def bodies_to_avoid_going_home(self, now: float) -> tuple[Disc, ...]:
        """Where lost teammates fell silent. A robot that must return has no time to find one in a door."""
        returns = self._roster.me is not None and self._roster.me.member.robot.return_to_start
        lost = [each for each in self._roster if returns and each.is_lost and each.status and each.member.position]
        return tuple(disc for each in lost for disc in each.possible_places(now))

    def _is_near(self, teammate: Teammate) -> bool:
        me = self._roster.me
        return me is not None and _is_within(NEAR, teammate, me.member.pose)

    def _will_not_clear(self, me: Teammate, now: float, seconds_per_word: float) -> bool:
        assert me.route
        teammate, held = self.limit.teammate, now - self._held_since - 3 * seconds_per_word
        if teammate is None or teammate.is_setting_off(now):
            return held > PATIENCE
        if teammate.is_in_contact(now) and not _stands(teammate):
            return held > (PATIENCE_IN_ORDER if teammate.plan == me.plan else PATIENCE)
        metres = me.route.distances[max(self.limit.point, me.member.reached)] - me.route.distances[me.member.reached]
        return bool(metres < SECONDS_AHEAD * me.member.robot.speed)


def _is_within(metres: float, teammate: Teammate, here: Pose | None) -> bool:
    there = teammate.member.pose
    return bool(here and there and math.dist(here[:2], there[:2]) < metres)


def _is_about_to_plan(teammate: Teammate, me: Teammate) -> bool:
    status = teammate.status
    if not (status and _is_within(IN_THE_AREA, teammate, me.member.position)):
        return False
    return status.state == "planning" or not (teammate.plan or teammate.is_route_current)


def _stands(teammate: Teammate) -> bool:
    is_planning = teammate.status is not None and teammate.status.state == "planning"
    return teammate.is_route_current and teammate.member.is_finished and not is_planning


def _limit_beside(me: Teammate, teammate: Teammate) -> int:
    assert me.route
    reached, pose = me.member.reached, teammate.member.pose
    if _stands(teammate) and pose:
        is_near = _is_within(IN_THE_AREA, teammate, me.route.pose(reached))
        apart = me.member.distance_to_keep(teammate.member)
        return reached + steps_clear_of(me.way_ahead, np.array([pose[:2]]), apart) if is_near else me.route.last
    return teammate.limit_beside(me, whose=me) if teammate.route else me.route.last
