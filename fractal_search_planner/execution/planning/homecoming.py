"""Getting late robots home in time at the least loss.

A plan that begins with the team in a convoy or a dead end can be far worse than the one that is running. So a new plan
must beat what the running one is worth once it has given up enough to be in time.
"""

import logging
import math
from collections.abc import Mapping, Sequence

import numpy as np

from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.requests import Reason, Request
from fractal_search_planner.execution.planning.slack import reserve, slack
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.robots.timing import unhindered_times
from fractal_search_planner.execution.traffic.traffic import RouteStop
from fractal_search_planner.sensing.sensor import Look

log = logging.getLogger(__name__)

SECONDS_BETWEEN_FORECASTS, SECONDS_BETWEEN_LATE_PLANS = 0.5, 4.0
LAST_CHANCES = 4 * SECONDS_BETWEEN_LATE_PLANS  # seconds to spare, below which no better plan can be waited for


class Homecoming:
    def __init__(self, parts: Parts) -> None:
        self._world, self._ledger, self._team = parts.world, parts.ledger, parts.team
        self._traffic, self._requests = parts.traffic, parts.requests
        self._forecast_at = self._replan_at = -math.inf
        self._cut_back_at = math.inf  # when a plan was last cut, or tried again after that

    def check(self, now: float) -> None:
        """Call while no plan is in the making."""
        if now >= self._replan_at:
            self._look_for_ways_home(now)
        if self._requests.pending or now < max(self._forecast_at, self._replan_at):
            return
        self._forecast_at, slacks = now + SECONDS_BETWEEN_FORECASTS, self.slacks(now)
        if late := {name: -seconds for name, seconds in slacks.items() if seconds < 0}:
            self._cut_back_at, self._replan_at = now, now + SECONDS_BETWEEN_LATE_PLANS
            self._cut_back(late, now)
        elif now > self._cut_back_at + SECONDS_BETWEEN_LATE_PLANS:
            self._win_back_time(slacks, now)

    def slacks(self, now: float, skipped: Sequence[RouteStop] = ()) -> dict[str, float]:
        """Of the robots that are under way, and have yet to be home by the end of their budgets."""
        away = [each for each in self._team if each.returns and not (each.is_finished or each.standing.is_recalled)]
        timed = [each for each in away if each.clock.is_running and each.budget_left(now) > 0]
        ends = self._traffic.forecast(skipped) if timed else {}
        return {each.name: slack(each, ends[each.name], now) for each in timed}

    def _look_for_ways_home(self, now: float) -> None:
        """Even a robot that is out of time tries again while others move, and so may yet make room."""
        is_moving = not all(each.is_finished for each in self._team)
        for robot in self._team:
            is_stranded = robot.route is None and robot.must_return and not robot.health.trouble
            if robot.awaits_way_home(now) or (is_moving and is_stranded):
                self._requests.ask(Reason.WAY_HOME, robot.name)
                self._replan_at = now + SECONDS_BETWEEN_LATE_PLANS

    def _cut_back(self, late: Mapping[str, float], now: float) -> None:
        worth = self._worth_of_stops()
        stops, late_by = self._poorest_stops(worth, now)
        spare = {name: seconds for name in late if (seconds := _seconds_to_spare(self._team[name])) > 1}
        if late_by == 0:
            given_up = sum(worth[each] for each in stops) / (sum(worth.values()) or 1.0)
        elif spare:  # The route itself must be shorter, which costs more than its share of the time.
            given_up = max(min(2 * late[name] / max(spare[name] - LAST_CHANCES, 1e-3), 1.0) for name in spare)
        else:
            return
        if late_by == 0 or given_up == 1:
            self._leave_out([each for each in stops if self._is_due(each)], now)
        self._requests.put(Request(Reason.HOME_LATE, next(iter(late)), given_up, late_by * (given_up == 1)))

    def _win_back_time(self, slacks: Mapping[str, float], now: float) -> None:
        """A plan that was cut in a convoy often leaves time to spare, which can be used once the robots have parted."""
        self._cut_back_at = now
        for name, seconds in slacks.items():
            if seconds > reserve(self._team[name], now) / 2 + self._team[name].seconds_per_stop:
                self._requests.ask(Reason.TIME_LEFT, name)

    def _poorest_stops(self, worth: Mapping[RouteStop, float], now: float) -> tuple[list[RouteStop], float]:
        """Those without which everybody is in time, or as nearly as can be, and the lateness that is left."""
        dropped: list[RouteStop] = []
        while (lateness := self._lateness(dropped, now)) > 0:
            options = []
            for name in self._team.members:
                if own := [stop for stop in worth if stop[0] == name and stop not in dropped]:
                    poorest = min(own, key=worth.__getitem__)
                    gain = lateness - self._lateness([*dropped, poorest], now)
                    options += [(worth[poorest] / gain, poorest)] if gain > 0.01 else []
            if not options:
                break
            dropped.append(min(options)[1])
        return dropped, lateness

    def _lateness(self, dropped: Sequence[RouteStop], now: float) -> float:
        return sum(max(-seconds, 0.0) for seconds in self.slacks(now, dropped).values())

    def _worth_of_stops(self) -> dict[RouteStop, float]:
        """Of those that can still be left out. Only followers can be told."""
        floor, belief = self._world.sensed_floor, self._ledger.belief
        can_be_told = all(each.followed and each.settings.search_time for each in self._team if not each.is_finished)
        if floor is None or belief is None or not can_be_told:
            return {}
        return {
            (each.name, index): each.sensor.mean_chance
            * belief.weight_in(Look(each.sensor, *each.route.pose(index)).pixels(floor))
            for each in self._team
            if each.route
            for index in each.route.stops
            if index > each.reached
        }

    def _is_due(self, stop: RouteStop) -> bool:
        """A later stop is kept for now: the robot may catch up, or a better plan may turn up."""
        return bool(unhindered_times(self._team[stop[0]])[stop[1]] < 2 * SECONDS_BETWEEN_LATE_PLANS)

    def _leave_out(self, stops: Sequence[RouteStop], now: float) -> None:
        for name, _ in stops:
            log.info(f"{name} leaves out a stop, so that the team gets home in time")
        if stops:
            self._traffic.leave_out(stops, now)


def _seconds_to_spare(robot: RobotState) -> float:
    """Roughly what it would save by turning for home now: its stops, and the way to its furthest point and back."""
    assert robot.route
    from_home = np.hypot(*(robot.route.points[robot.reached :] - robot.route.points[-1]).T)
    stops_left = sum(stop > robot.task.searched for stop in robot.route.stops)
    return float(2 * (from_home.max() - from_home[0]) / robot.robot.speed + robot.settings.search_time * stops_left)
