"""One round of planning. A job shares nothing that changes, so that it can run on any thread."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.effort import Effort
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.coverage import probability_seen
from fractal_search_planner.mission.live.handover import Handover
from fractal_search_planner.mission.live.member import Member
from fractal_search_planner.mission.live.passage import Disc
from fractal_search_planner.mission.plan import Plan, RobotPath, Waypoint
from fractal_search_planner.mission.planner import plan_search
from fractal_search_planner.mission.settings import Robot, Settings

LEAST_GAIN = 0.001  # of the whole probability; near the end of a search, any share of what is left is small


@dataclass(frozen=True, eq=False)
class Job:
    """With a `min_gain`, the plan is wanted only if it beats the `old_paths` by that share."""

    floor: Floor
    weights: Floats
    robots: tuple[Robot, ...]
    settings: Settings
    effort: Effort
    parked: tuple[Disc, ...]
    handovers: Mapping[str, Handover]
    stretches: tuple[Waypoint, ...]  # what the robots will do before the plan begins
    old_paths: tuple[RobotPath, ...]
    min_gain: float | None
    made_at: float
    obstacle_revision: int  # of the sensed obstacles that are drawn on `floor`

    def run(self) -> Plan | None:
        """The plan to switch to, or None to keep the old one."""
        for stop in (each for each in self.stretches if each.search):
            view = self.floor.visible(stop.x, stop.y, self.settings.sensor_range)
            self.weights.ravel()[view] *= 1 - self.settings.detection_probability
        previous = Plan(self.old_paths, 0.0) if self.old_paths else None
        plan = plan_search(self.floor, self.weights, self.robots, self.settings, self.effort, previous, self.parked)
        if self.min_gain is None:
            return plan
        old = probability_seen(self.floor, self.weights, self.old_paths, self.settings)
        return plan if plan.probability > old + max(self.min_gain * old, LEAST_GAIN) else None


def reserve(member: Member, now: float) -> float:
    """Seconds of budget that are left unplanned, for what cannot be foreseen. Getting home late is worse."""
    left = max(member.budget_left(now), 0.0)
    if member.robot.return_to_start:
        return min(1.0, 0.1 * left) + 0.02 * left
    return 0.2 + 0.005 * left if member.clock.is_running and member.clock.spent(now) > 0 else 0.0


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
        left = (member.budget_left(now) - reserve(member, now)) / member.clock.pace
        budget = max(left - max(float(delay), planning_time * member.clock.is_running), 0.0)
        robots.append(replace(member.robot, start=handovers[member.name].start, budget=budget, home=member.home))
    return tuple(robots)
