"""Plans for several robots at once, made by one of them.

At the start, every robot makes the same plan for the whole team, which needs no link. Later, the first by name of
the robots in contact plans for them, and offers each its part. Nothing depends on all of them taking it: a robot that
misses its offer keeps its route, and the next joint plan mends that.
"""

import logging
import math
from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import permutations

from fractal_search_planner.core.effort import ITERATIONS_PER_SECOND, Effort
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.peers.messages import Offer
from fractal_search_planner.execution.peers.own_route import plan_number
from fractal_search_planner.execution.peers.teammate import Teammate, rows_of
from fractal_search_planner.execution.planning.handover import Handover
from fractal_search_planner.execution.planning.job import Draft, Job, Scope
from fractal_search_planner.execution.planning.others import others_beside
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.requests import Need, Reason, Request
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.traffic.passage import distance_to_keep, steps_clear_of
from fractal_search_planner.mission.plan import Plan

log = logging.getLogger(__name__)

LARGEST_GROUP = 8  # so that the offers arrive before the robots have driven past their starts
JOINT_GAIN = 0.01
SETTLING_SECONDS = 0.5  # The same news usually moves several robots.
AT_ITS_START = 0.3  # metres
JUST_BEGUN = 10.0  # Seconds of a teammate's budget, after which the common first plan is out of date.
SECONDS_TO_MEET = 3.0  # for which a robot without a common first plan listens, before it plans alone
SECONDS_TO_WISH = 15.0  # for a joint plan, before a robot that has yet to pass others improves its route alone
LOST, BLOCKED, WISHING, BACK = "lost", "blocked", "wishing", "back"

Circumstance = tuple[str, object]  # of the robot of this name


class JointPlans:
    """Where one planner drives every robot, the roster has no `me`, and no joint plan is ever due."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self._roster = parts, parts.roster
        self._considered: set[Circumstance] = set()
        self._left_out: set[str] = set()  # of the search, and not in a joint plan since
        self._changed_at = self._wishing_since = self._ready_at = math.inf
        self._rested_at = -math.inf
        self._planning_time = 0.0
        self._has_tried_common_plan = False
        self._routes: dict[str, tuple[int, int]] = {}  # each robot's life and route when the job began

    @property
    def is_wishing(self) -> bool:
        return self._wishing_since < math.inf

    def start_afresh(self) -> None:
        self._ready_at = math.inf
        self._roster.offers.clear()

    def is_wished_for(self, now: float) -> bool:
        """In place of a plan of its own that would only be better, and would upset the order of passage."""
        request = self._parts.requests.pending
        prefers = request and request.need <= Need.ANY_GAIN and self._parts.giving_way.is_entangled(now)
        self._wishing_since = min(self._wishing_since, now) if prefers else math.inf
        return now - SECONDS_TO_WISH < self._wishing_since <= now

    def shares_first_plan(self, effort: Effort, now: float) -> bool:
        """It is the common one, or else that of the first by name of the robots in contact, which may be this one."""
        if (me := self._roster.me) is None or self._parts.team[me.name].position is None:
            return False
        self._ready_at = min(self._ready_at, now)
        is_heard = any(each.status and each.status.state != "out" for each in self._roster.in_contact(now))
        longest = 2 * (effort.time_limit + SECONDS_TO_MEET) if is_heard else SECONDS_TO_MEET
        return self._can_be_common(now) or (bool(self._roster.teammates) and now - self._ready_at < longest)

    def first_draft(self, effort: Effort, now: float) -> Draft | None:
        """The common one is from the mission alone, with a count of iterations for a time limit, so that it repeats."""
        if not self._can_be_common(now):
            return self.draft(effort, now)
        self._has_tried_common_plan, self._routes = True, {}
        robots = [RobotState(*each.state[:3], each.state.standing) for each in self._roster.everyone]
        handovers = {each.name: Handover(None, None, each.place) for each in robots}
        effort = replace(effort, iterations=effort.iterations or round(effort.time_limit * ITERATIONS_PER_SECOND))
        return Draft(Scope.COMMON, robots, handovers, effort, Request(Reason.BEGINNING))

    def draft(self, effort: Effort, now: float) -> Draft | None:
        """If a joint plan is due, and is this robot's to make."""
        me, floor = self._roster.me, self._parts.world.planning_floor
        if me is None or floor is None:
            return None
        fit = [each for each in self._roster.everyone if _is_fit(each) and (each is me or each.is_in_contact(now))]
        facts = self._facts(now) | self._come_back(fit)
        self._considered &= facts
        news = facts - self._considered
        if not news or len(fit) < 2 or (len({fact for _, fact in facts}) < 2 and fit[0].plan):
            self._changed_at = math.inf
            return None
        self._changed_at = min(self._changed_at, now)
        if fit[0] is not me or now < max(self._changed_at + SETTLING_SECONDS, self._rested_at):
            return None
        if not all(each.is_route_current and each.status and each.status.state != "planning" for each in fit):
            return None
        group = _around(fit, [each for each in self._roster.everyone if any(name == each.name for name, _ in news)])
        travel = (4 + 2 * len(group)) * self._roster.seconds_per_word + self._parts.requests.latency
        horizon = 1.5 * self._planning_time + travel  # until its offers must have arrived
        handovers = {each.name: Handover.choose(each.state, now, horizon + now - each.spoke_at) for each in group}
        group = [each for each in group if handovers[each.name].is_usable(each.state, floor)]
        reason = _reason(group, facts)
        is_in_convoy = any(handovers[each.name].is_at_limit and not each.state.task.is_held for each in group)
        if reason is Reason.NEW_SHARES and is_in_convoy:  # A robot would be past its handover too soon.
            return None
        self._considered |= news
        if not group:
            return None
        log.info(f"planning for {', '.join(each.name for each in group)}")
        self._routes = {each.name: (each.status.life, each.status.route) for each in group if each.status}
        return Draft(
            Scope.JOINT,
            [each.state for each in group],
            {each.name: handovers[each.name] for each in group},
            effort if reason is Reason.BEGINNING else me.state.policy.replanning(effort),
            Request(reason),
            min_gain=JOINT_GAIN,
            wait=horizon / 2,
            lost_paths=tuple(each.last_path for each in group if each.last_path and not each.state.route),
            parked=tuple(self._parts.world.presumed),
            others=others_beside(self._parts, group, now),
        )

    def share_out(self, job: Job, plan: Plan | None, now: float) -> int:
        """Returns the plan's number. Until a teammate is heard, it is taken to follow the common plan."""
        draft, longest = job.draft, 2 * job.draft.robots[0].policy.replan_time_limit + 1
        self._planning_time = min(now - job.made_at, longest) if draft.scope is Scope.JOINT else 0.0
        self._rested_at = now + (self._planning_time if plan is None else 2 * draft.wait)
        rows = {path.name: rows_of(path.waypoints) for path in plan.paths} if plan else {}
        number = plan_number((rows, self._routes))
        self._considered |= {(name, number) for name in rows}
        stretches = [draft.handovers[each.name].stretch(each) for each in draft.robots]
        delay = round(max((each[-1].leave for each in stretches if each), default=0.0), 2)
        for robot, path in zip(draft.robots, plan.paths if plan else (), strict=False):
            if draft.scope is Scope.JOINT:
                (life, route), index = self._routes[robot.name], draft.handovers[robot.name].index
                offer = Offer(robot.name, life, number, route, index, delay, rows[robot.name])
                self._roster.hold(offer, now + 2 * draft.wait + SECONDS_TO_MEET)
            elif (teammate := self._roster.teammates.get(robot.name)) and teammate.status is None:
                teammate.expect(
                    TimedRoute.from_path(path, robot.robot, robot.settings, job.floor.frame.resolution), now
                )
        return number

    def _can_be_common(self, now: float) -> bool:
        is_fresh = all(each.state.robot.start and each.state.clock.spent(now) < JUST_BEGUN for each in self._roster)
        is_first = not (self._has_tried_common_plan or self._parts.ledger.record.search)
        return is_fresh and is_first and not any(has_set_off(each, now) for each in self._parts.team)

    def _facts(self, now: float) -> set[Circumstance]:
        """If all in contact follow one plan, and nobody is lost or blocked, there is nothing to share out anew."""
        facts: set[Circumstance] = {(each.name, LOST) for each in self._roster if each.is_lost}
        for each in (self._roster.me, *self._roster.in_contact(now)):
            if each and each.status and each.is_route_current:
                facts.add((each.name, each.plan))
                if (state := each.status.state) in (BLOCKED, WISHING):
                    facts.add((each.name, (state, each.plan)))
        return facts

    def _come_back(self, fit: list[Teammate]) -> set[Circumstance]:
        """The others took such a robot's share. It gets one again even where that only ends the search sooner."""
        for each in self._roster.everyone:
            if each.is_lost or (each.status and each.status.state == "out"):
                self._left_out.add(each.name)
        self._left_out -= {one.name for one, other in permutations(fit, 2) if one.plan == other.plan}
        return {(each.name, (BACK, each.plan)) for each in fit if each.name in self._left_out}


def has_set_off(robot: RobotState, now: float) -> bool:
    """Whether it may have left the start that the mission gives it."""
    start, pose = robot.robot.start, robot.position
    is_away = start is None or pose is None or math.dist(start[:2], pose[:2]) > AT_ITS_START
    return is_away or robot.clock.spent(now) > JUST_BEGUN


def _reason(group: Sequence[Teammate], facts: Set[Circumstance]) -> Reason:
    if all(each.plan == 0 for each in group):
        return Reason.BEGINNING
    is_held_up = any((each.name, (why, each.plan)) in facts for each in group for why in (BLOCKED, BACK))
    return (
        Reason.TANGLED
        if is_held_up or any(_may_shut_out(*pair) for pair in permutations(group, 2))
        else Reason.NEW_SHARES
    )


def _is_fit(teammate: Teammate) -> bool:
    return (
        teammate.status is not None
        and teammate.status.state not in ("out", "confined")
        and teammate.state.position is not None
    )


def _may_shut_out(one: Teammate, other: Teammate) -> bool:
    """Whether its home lies on the way home of another, and nothing has timed the two together."""
    if one.plan == other.plan or not (one.route and all(each.state.returns for each in (one, other))):
        return False
    way, apart = other.way_ahead, distance_to_keep(one.state, other.state)
    return steps_clear_of(way, one.route.points[-1:], apart) < len(way) - 1


def _around(fit: list[Teammate], changed: list[Teammate]) -> list[Teammate]:
    """The robots nearest to one that has changed, by name."""
    centre = next((each.state.place for each in changed if each.state.position), fit[0].state.place)
    nearest = sorted(fit, key=lambda each: math.dist(each.state.place[:2], centre[:2]))[:LARGEST_GROUP]
    return [each for each in fit if each in nearest]
