"""Plans for several robots at once, made by one of them.

At the start, every robot makes the same plan for the whole team, which needs no link. Later, the first by name of
the robots in contact plans for them, and offers each its part. Nothing depends on all of them taking it: a robot that
misses its offer keeps its route, and the next joint plan mends that.
"""

import logging
import math
import threading
import zlib
from dataclasses import replace
from itertools import permutations

from fractal_search_planner.core.effort import ITERATIONS_PER_SECOND, Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.peers.giving_way import GivingWay
from fractal_search_planner.execution.peers.messages import Offer
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.teammate import Teammate, rows_of
from fractal_search_planner.execution.replanning.handover import Handover
from fractal_search_planner.execution.replanning.job import Job, robots_at_handover
from fractal_search_planner.execution.replanning.others import Others
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.passage import steps_clear_of
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.starts import check_start

log = logging.getLogger(__name__)

LARGEST_GROUP = 8  # so that the offers arrive before the robots have driven past their starts
JOINT_GAIN = 0.01
SETTLING_SECONDS = 0.5  # The same news usually moves several robots.
LOST, BLOCKED, WISHING, BACK = "lost", "blocked", "wishing", "back"

Fact = tuple[str, object]  # about the robot of this name


class JointPlans:
    def __init__(self, coordinator: Coordinator, roster: Roster, giving_way: GivingWay) -> None:
        self.job: Job | None = None
        self.is_common = False  # whether that job is the one that every robot runs
        self.horizon = 0.0  # seconds from its start until its offers must have arrived
        self._coordinator, self._roster, self._giving_way = coordinator, roster, giving_way
        self._considered: set[Fact] = set()
        self._left_out: set[str] = set()  # of the search, and not in a joint plan since
        self._changed_at: float | None = None
        self._rested_at = -math.inf
        self._planning_time = 0.0
        self._routes: dict[str, tuple[int, int]] = {}  # each robot's life and route when the job began
        self._delay = 0.0

    def begin_common(self, now: float) -> Job:
        """From the mission alone, and with a count of iterations for a time limit, so that it repeats."""
        coordinator, effort = self._coordinator, self._coordinator.effort
        assert coordinator.world.belief
        members = [each.member.at_its_start() for each in self._roster.everyone]
        handovers = {each.name: Handover(None, None, each.place) for each in members}
        iterations = effort.iterations or round(effort.time_limit * ITERATIONS_PER_SECOND)
        job = self._job(members, handovers, replace(effort, iterations=iterations), now, 0.0)
        self.job, self.is_common = replace(job, weights=coordinator.world.belief.prior.values.copy()), True
        return self.job

    def begin_if_due(self, now: float, seconds_per_word: float) -> Job | None:
        coordinator, me = self._coordinator, self._roster.me
        fit = [each for each in self._roster.everyone if _is_fit(each) and (each is me or each.is_in_contact(now))]
        facts = self._facts(now) | self._come_back(fit)
        self._considered &= facts
        news = facts - self._considered
        if not news or len(fit) < 2 or (len({fact for _, fact in facts}) < 2 and fit[0].plan):
            self._changed_at = None
            return None
        self._changed_at = now if self._changed_at is None else self._changed_at
        if fit[0] is not me or now < max(self._changed_at + SETTLING_SECONDS, self._rested_at):
            return None
        if not all(each.is_route_current and each.status and each.status.state != "planning" for each in fit):
            return None
        group = _around(fit, [each for each in self._roster.everyone if any(name == each.name for name, _ in news)])
        travel = (4 + 2 * len(group)) * seconds_per_word + coordinator.replan_queue.latency
        self.horizon = 1.5 * self._planning_time + travel
        handovers = {each.name: Handover.choose(each.member, now, self.horizon + now - each.spoke_at) for each in group}
        group = [each for each in group if self._can_start(each, handovers[each.name])]
        is_first = all(each.plan == 0 for each in group)
        is_needed = is_first or any((each.name, (why, each.plan)) in facts for each in group for why in (BLOCKED, BACK))
        is_needed |= any(_may_shut_out(one, other) for one, other in permutations(group, 2))
        if not is_needed and any(handovers[each.name].is_at_limit and not each.member.is_held for each in group):
            return None  # In a convoy, a robot would be past its handover too soon.
        self._considered |= news
        if not group:
            return None
        log.info(f"planning for {', '.join(each.name for each in group)}")
        return self._begin(group, {each.name: handovers[each.name] for each in group}, is_first, is_needed, now)

    def finish(self, now: float, plan: Plan | None) -> list[Offer]:
        job, self.job = self.job, None
        assert job
        self._planning_time = (
            0.0 if self.is_common else min(now - job.made_at, 2 * self._coordinator.policy.replan_time_limit + 1)
        )
        self._rested_at = now + self._planning_time
        if plan is None or job.effort.cancel.is_set():
            return []
        rows = {path.name: rows_of(path.waypoints) for path in plan.paths}
        # Robots that have made the same plan give it the same number.
        number, chance = zlib.crc32(repr((rows, self._routes)).encode()) % 10**6 + 1, round(job.chance_with(plan), 4)
        self._considered |= {(name, number) for name in rows}
        self._rested_at = now if self.is_common else now + self.horizon
        routes = dict.fromkeys(rows, (0, 0)) | self._routes
        return [
            Offer(
                name,
                routes[name][0],
                number,
                routes[name][1],
                job.handovers[name].index,
                self._delay,
                chance,
                rows[name],
            )
            for name in rows
        ]

    def _facts(self, now: float) -> set[Fact]:
        """If all in contact follow one plan, and nobody is lost or blocked, there is nothing to share out anew."""
        facts: set[Fact] = {(each.name, LOST) for each in self._roster if each.is_lost}
        for each in (self._roster.me, *self._roster.in_contact(now)):
            if each and each.status and each.is_route_current:
                facts.add((each.name, each.plan))
                if (state := each.status.state) in (BLOCKED, WISHING):
                    facts.add((each.name, (state, each.plan)))
        return facts

    def _come_back(self, fit: list[Teammate]) -> set[Fact]:
        """The others took such a robot's share. It gets one again even where that only ends the search sooner."""
        for each in self._roster.everyone:
            if each.is_lost or (each.status and each.status.state == "out"):
                self._left_out.add(each.name)
        self._left_out -= {one.name for one, other in permutations(fit, 2) if one.plan == other.plan}
        return {(each.name, (BACK, each.plan)) for each in fit if each.name in self._left_out}

    def _begin(
        self, group: list[Teammate], handovers: dict[str, Handover], is_first: bool, is_needed: bool, now: float
    ) -> Job:
        coordinator, members = self._coordinator, [each.member for each in group]
        effort, seconds = coordinator.effort, coordinator.policy.replan_time_limit
        effort = effort if is_first or effort.time_limit <= seconds else effort.share(seconds / effort.time_limit)
        for member in members:
            member.home = member.home or member.position
        stretches = [handovers[each.name].stretch(each) for each in members]
        self._delay = round(max((each[-1].leave for each in stretches if each), default=0.0), 2)
        self._routes = {each.name: (each.status.life, each.status.route) for each in group if each.status}
        way = self._giving_way
        self.is_common = False
        self.job = replace(
            self._job(members, handovers, effort, now, self.horizon / 2),
            parked=tuple(coordinator.team.presumed.discs),
            looks_before=tuple(look for each in members for look in handovers[each.name].looks(each)),
            old_paths=() if is_first else tuple(handovers[each.name].remainder(each, now) for each in members),
            lost_paths=tuple(each.last_path for each in group if each.last_path and not each.member.route),
            min_gain=None if is_needed else JOINT_GAIN,
            others=Others(
                self._roster.shares(now, but=group), way.parked(group, now), way.rule.confinement(group, now)
            ),
        )
        return self.job

    def _job(
        self, members: list[Member], handovers: dict[str, Handover], effort: Effort, now: float, wait: float
    ) -> Job:
        coordinator, world = self._coordinator, self._coordinator.world
        assert world.planning_floor
        assert world.belief
        return Job(
            floor=world.planning_floor,
            weights=world.belief.weights(),
            robots=robots_at_handover(members, handovers, now, wait),
            settings=coordinator.settings,
            effort=replace(effort, cancel=threading.Event()),
            handovers=handovers,
            cut_off=frozenset(each.name for each in members if each.ends_away),
            made_at=now,
            obstacle_revision=world.obstacles.revision,
            cache=coordinator.replanner.cache,
        )

    def _can_start(self, teammate: Teammate, handover: Handover) -> bool:
        assert self._coordinator.world.planning_floor
        try:
            check_start(self._coordinator.world.planning_floor, replace(teammate.member.robot, start=handover.start))
        except InputError:
            return False
        return True


def _is_fit(teammate: Teammate) -> bool:
    return (
        teammate.status is not None
        and teammate.status.state not in ("out", "confined")
        and teammate.member.position is not None
    )


def _may_shut_out(one: Teammate, other: Teammate) -> bool:
    """Whether its home lies on the way home of another, and nothing has timed the two together."""
    if one.plan == other.plan or not (one.route and all(each.member.robot.return_to_start for each in (one, other))):
        return False
    way, apart = other.way_ahead, one.member.distance_to_keep(other.member)
    return steps_clear_of(way, one.route.points[-1:], apart) < len(way) - 1


def _around(fit: list[Teammate], changed: list[Teammate]) -> list[Teammate]:
    """The robots nearest to one that has changed, by name."""
    centre = next((each.member.place for each in changed if each.member.position), fit[0].member.place)
    nearest = sorted(fit, key=lambda each: math.dist(each.member.place[:2], centre[:2]))[:LARGEST_GROUP]
    return [each for each in fit if each in nearest]
