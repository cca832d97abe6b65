"""Each robot as it will be when a new plan begins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.planning.handover import Handover
from fractal_search_planner.execution.planning.slack import reserve, slack
from fractal_search_planner.execution.robots.state import STRAY, RobotState
from fractal_search_planner.mission.plan import Travel, Waypoint
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.sensing.leads import LEAST_MOVE

CONVOY_SPACING = 1.25  # times the least gap
MOST_KEPT_TO_CHECK = 0.15  # of the budget


class Entrant(NamedTuple):
    """The `robot`'s budget is in planned seconds. A path of more than `seconds_left` brings it home late."""

    robot: Robot
    seconds_left: float


def entrants(
    robots: Sequence[RobotState],
    handovers: Mapping[str, Handover],
    now: float,
    planning_time: float,
    keeps_time_to_check: bool = False,
) -> list[Entrant]:
    stretches = [handovers[each.name].stretch(each) for each in robots]
    durations, found = [stretch[-1].leave if stretch else 0.0 for stretch in stretches], []
    slowest = max(duration - _seconds_riding(stretch) for duration, stretch in zip(durations, stretches, strict=True))
    for state, duration in zip(robots, durations, strict=True):
        # A follower goes on as soon as it may. Any other robot may keep to the stamps, which wait for the slowest.
        delay = max(duration + state.seconds_in_lift, 0.0 if state.followed and not state.returns else slowest)
        delay, pace = max(delay, planning_time * state.clock.is_running), state.pace.factor
        left = (state.budget_left(now) - reserve(state, now) - _head_start(state, robots)) / pace
        to_check = _seconds_to_check(state) * keeps_time_to_check
        left -= to_check if left > 2 * to_check else 0.0
        robot = replace(
            state.robot,
            start=handovers[state.name].start,
            budget=0.0 if state.standing.is_recalled else max(left - delay, 0.0),
            return_to_start=state.returns,
            home=state.home,
            pace=pace if state.followed and state.returns else 1.0,
            stray=STRAY,
            checks_sightings=to_check > 0,
        )
        if state.returns:  # Any other is simply stopped when its budget is spent.
            robot = replace(robot, turn_rate=state.settings.turn_rate / state.pace.turning_lag)
        is_timed = state.returns and not state.standing.is_recalled
        found.append(Entrant(robot, slack(state, pace * delay, now) if is_timed else math.inf))
    return found


def _seconds_riding(stretch: Sequence[Waypoint]) -> float:
    return sum(there.t - here.leave for here, there in pairwise(stretch) if there.travel is Travel.RIDE)


def _seconds_to_check(robot: RobotState) -> float:
    """What its last look reports is no find until it has had another."""
    if not (robot.reports_sightings and robot.settings.false_alarm_rate):
        return 0.0
    seconds = (robot.settings.search_time + 2 * LEAST_MOVE / robot.robot.speed) / robot.sensor.detection_probability
    return min(seconds, MOST_KEPT_TO_CHECK * robot.robot.budget)


def _head_start(robot: RobotState, robots: Sequence[RobotState]) -> float:
    """Seconds by which a robot must be home early, because others will park on its way there."""
    if robot.route is None or not robot.returns:
        return 0.0
    way = robot.route.points[max(robot.reached, robot.route.last // 2) :]
    gap = 2 * robot.radius + robot.settings.robot_margin
    homes = [each.home for each in robots if each is not robot and each.home and each.returns]
    passed = sum(bool(np.hypot(*(way - home[:2]).T).min() < gap / 2) for home in homes)
    return passed * CONVOY_SPACING * gap / robot.robot.speed
