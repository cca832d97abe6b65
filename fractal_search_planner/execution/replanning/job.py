"""One round of planning. A job shares nothing that changes, so that it can run on any thread."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.replanning.handover import Handover
from fractal_search_planner.execution.replanning.near_home import ending_near_home
from fractal_search_planner.execution.replanning.others import Others
from fractal_search_planner.execution.team.member import ARRIVAL_DISTANCE, STRAY, Member
from fractal_search_planner.execution.team.reserve import reserve
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.coverage import detection_along, horizon_of
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.objectives import OBJECTIVES
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.planner import plan_search
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.sensing.sensor import Look

LEAST_GAIN = 0.001  # of the whole probability; near the end of a search, any share of what is left is small
CONVOY_SPACING = 1.25  # times the least gap


@dataclass(frozen=True, eq=False)
class Job:
    """With a `min_gain`, the plan is wanted only if it beats the `old_paths` by that share, or loses no more.

    It must then bring home every robot that those do. If it brings home another, late or not, it is always wanted.
    """

    floor: Floor
    weights: Floats
    robots: tuple[Robot, ...]
    settings: Settings
    effort: Effort
    handovers: Mapping[str, Handover]
    made_at: float
    obstacle_revision: int  # of the sensed obstacles that are drawn on `floor`
    cache: MapCache  # which only the one job that runs may touch
    parked: tuple[Disc, ...] = ()
    looks_before: tuple[Look, ...] = ()  # that the robots will take before the plan begins
    old_paths: tuple[RobotPath, ...] = ()
    lost_paths: tuple[RobotPath, ...] = ()  # of robots whose routes were withdrawn
    min_gain: float | None = None
    cut_off: frozenset[str] = frozenset()  # the robots that must return, and whose old paths do not
    others: Others = field(default_factory=Others)

    def run(self) -> Plan | None:
        """The plan to switch to, or None to keep the old one."""
        for look in self.looks_before:
            self.weights.ravel()[look.pixels(self.floor)] *= 1 - look.sensor.detection_probability
        self.others.leave_out_shares(self.weights, self.floor)
        plan = self._plan()
        if self.min_gain is None:
            return plan
        if self._not_home(plan, grace=math.inf if self.min_gain < 0 else 1e-3) - self.cut_off:
            return None
        if self.cut_off - self._not_home(plan, grace=math.inf):
            return plan
        old, new = self._worth(self.old_paths), self._worth(plan.paths)
        gain = max(self.min_gain * old, LEAST_GAIN) if self.min_gain >= 0 else self.min_gain * old - LEAST_GAIN
        return plan if new > old + gain else None

    def chance_with(self, plan: Plan) -> float:
        """That of the whole search, with every look before this plan or beside it. Ask after `run`."""
        return min(1 - float(self.weights.sum()) + plan.chance, 1.0)

    def _plan(self) -> Plan:
        others, robots = self.others, self.robots
        floor = others.confine(self.floor) if others.confine else self.floor
        parked = (*self.parked, *others.parked)
        plan = self._plan_on(floor, robots, (*parked, *others.presumed))
        if others.presumed and self._not_home(plan, grace=others.reserve):
            plan = self._plan_on(floor, robots, parked)
        if others.confine and (shut_out := self._not_home(plan, grace=math.inf)):
            robots = ending_near_home(robots, shut_out, self.floor, floor, parked, self.settings.robot_margin)
        return plan if robots == self.robots else self._plan_on(floor, robots, parked)

    def _not_home(self, plan: Plan, grace: float) -> set[str]:
        tours = zip(self.robots, plan.paths, strict=True)
        return {robot.name for robot, path in tours if not _gets_home(robot, path, grace)}

    def _plan_on(self, floor: Floor, robots: Sequence[Robot], parked: Sequence[Disc]) -> Plan:
        latest = {path.name: path for path in (*self.old_paths, *self.lost_paths)}
        previous = Plan(tuple(latest.values()), 0.0) if latest else None
        return plan_search(floor, self.weights, robots, self.settings, self.effort, previous, parked, self.cache)

    def _worth(self, paths: Sequence[RobotPath]) -> float:
        detection = detection_along(self.floor, self.weights, paths, self.robots, self.settings)
        return OBJECTIVES[self.settings.objective].worth(detection, horizon_of(self.robots))


def _gets_home(robot: Robot, path: RobotPath, grace: float) -> bool:
    """No more than `grace` seconds after its budget."""
    if not (robot.return_to_start and robot.home):
        return True
    is_in_time = path.duration <= robot.pace * robot.budget + grace
    return is_in_time and math.dist(path.points[-1], robot.home[:2]) <= ARRIVAL_DISTANCE


def _head_start(member: Member, members: Sequence[Member]) -> float:
    """Seconds by which a robot must be home early, because others will park on its way there."""
    if member.route is None or not member.robot.return_to_start:
        return 0.0
    way = member.route.points[max(member.reached, member.route.last // 2) :]
    gap = 2 * member.robot.robot_radius + member.settings.robot_margin
    homes = [each.home for each in members if each is not member and each.home and each.robot.return_to_start]
    passed = sum(bool(np.hypot(*(way - home[:2]).T).min() < gap / 2) for home in homes)
    return passed * CONVOY_SPACING * gap / member.robot.speed


def robots_at_handover(
    members: Sequence[Member], handovers: Mapping[str, Handover], now: float, planning_time: float
) -> tuple[Robot, ...]:
    """Each robot as it will be when the new plan begins, with its budget in planned seconds."""
    stretches = [handovers[member.name].stretch(member) for member in members]
    durations = np.array([stretch[-1].leave if stretch else 0.0 for stretch in stretches])
    robots = []
    for member, duration in zip(members, durations, strict=True):
        # A follower goes on as soon as it may. Any other robot may keep to the stamps, which wait for the slowest.
        delay = duration if member.followed and not member.robot.return_to_start else durations.max()
        left = (member.budget_left(now) - reserve(member, now) - _head_start(member, members)) / member.clock.pace
        budget = max(left - max(float(delay), planning_time * member.clock.is_running), 0.0)
        pace = member.clock.pace if member.followed and member.robot.return_to_start else 1.0
        start = handovers[member.name].start
        robot = replace(member.robot, start=start, budget=budget, home=member.home, pace=pace, stray=STRAY)
        if robot.return_to_start:  # Any other is simply stopped when its budget is spent.
            robot = replace(robot, turn_rate=member.settings.turn_rate / member.clock.turning_lag)
        robots.append(robot)
    return tuple(robots)
