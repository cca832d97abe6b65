"""Getting late robots home in time at the least loss.

A plan that begins with the team in a convoy or a dead end can be far worse than the one that is running. So a new plan
must beat the running one with its poorest stops left out, and may lose more only when nothing else will do.
"""

import logging
import math
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.replanning.queue import SECONDS_BETWEEN_LATE_PLANS, ReplanQueue
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.reserve import reserve
from fractal_search_planner.execution.team.team import Team
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.sensing.sensor import Look

log = logging.getLogger(__name__)

SECONDS_BETWEEN_FORECASTS = 0.5

RouteStop = tuple[str, int]  # a robot's name, and an index into its route


class _Thinning(NamedTuple):
    stops: list[RouteStop]
    share_lost: float


class Homecoming:
    def __init__(self, world: WorldModel, team: Team, replan_queue: ReplanQueue) -> None:
        self._world, self._team, self._replan_queue = world, team, replan_queue
        self._forecast_at = self._replan_at = -math.inf
        self._cut_back_at = math.inf  # when a plan was last cut, or tried again after that

    def check(self, now: float, planning: bool) -> None:
        if not planning and now >= self._replan_at:
            self._look_for_ways_home(now)
        if planning or self._replan_queue.request or now < max(self._forecast_at, self._replan_at):
            return
        self._forecast_at = now + SECONDS_BETWEEN_FORECASTS
        shortfalls = {each: seconds + reserve(each, now) / 2 for each, seconds in self._overruns([], now).items()}
        if not (late := list(shortfalls)):
            self._win_back_time(now)
            return
        self._cut_back_at = now
        self._replan_at, reason = now + SECONDS_BETWEEN_LATE_PLANS, f"{late[0].name} would get home late"
        worth = self._worth_of_stops()
        thinning = self._thinning(worth, now)
        spare = {each: seconds for each in late if (seconds := _seconds_to_spare(each)) > 1}
        if thinning:
            self._leave_out([stop for stop in thinning.stops if self._is_due(stop)], now)
            self._replan_queue.suggest(reason, -thinning.share_lost)
        elif any(seconds < shortfalls[each] + 4 * SECONDS_BETWEEN_LATE_PLANS for each, seconds in spare.items()):
            # A new plan would begin only after their next look, which they have no time for.
            latest = {each.name for each in spare if spare[each] < shortfalls[each] + each.seconds_per_stop}
            self._leave_out([stop for stop in worth if stop[0] in latest], now)
            self._replan_queue.suggest(reason, -1.0)
        elif spare:
            self._replan_queue.suggest(reason, -2 * max(shortfalls[each] / seconds for each, seconds in spare.items()))

    def _look_for_ways_home(self, now: float) -> None:
        if stranded := self._stranded():
            self._replan_queue.insist(f"{stranded[0].name} has no way home")
        elif cut_off := [each for each in self._team if self._team.awaits_way_home(each, now)]:
            self._replan_queue.suggest(f"{cut_off[0].name} may have a way home again", cut_off[0].policy.min_gain)
        else:
            return
        self._replan_at = now + SECONDS_BETWEEN_LATE_PLANS

    def _win_back_time(self, now: float) -> None:
        """A plan that was cut in a convoy often leaves time to spare, which can be used once the robots have parted."""
        if now > self._cut_back_at + SECONDS_BETWEEN_LATE_PLANS and (returning := self._returning(now)):
            self._cut_back_at, ends = now, self._team.forecast()
            for member in returning:
                if member.budget_left(now) - ends[member.name] > reserve(member, now) + member.seconds_per_stop:
                    self._replan_queue.suggest(f"{member.name} will have time left", member.policy.min_gain)

    def _stranded(self) -> list[Member]:
        """Those without a route while others still move, and so may yet make room."""
        if all(each.is_finished for each in self._team):
            return []
        idle = [each for each in self._team if each.route is None and not self._team.health[each.name].trouble]
        return [each for each in idle if each.must_return and each.clock.is_running]

    def _returning(self, now: float) -> list[Member]:
        away = [each for each in self._team if each.robot.return_to_start and not each.is_finished]
        return [each for each in away if each.clock.is_running and each.budget_left(now) > 0]

    def _thinning(self, worth: dict[RouteStop, float], now: float) -> _Thinning | None:
        """The stops without which everybody is in time, if there are such."""
        dropped: list[RouteStop] = []
        while (lateness := self._lateness(dropped, now)) > 0:
            options = []
            for member in self._team:
                if own := [stop for stop in worth if stop[0] == member.name and stop not in dropped]:
                    poorest = min(own, key=worth.__getitem__)
                    gain = lateness - self._lateness([*dropped, poorest], now)
                    options += [(worth[poorest] / gain, poorest)] if gain > 0.01 else []
            if not options:
                return None
            dropped.append(min(options)[1])
        return _Thinning(dropped, sum(map(worth.__getitem__, dropped)) / (sum(worth.values()) or 1.0))

    def _lateness(self, dropped: list[RouteStop], now: float) -> float:
        return sum(self._overruns(dropped, now).values())

    def _overruns(self, dropped: list[RouteStop], now: float) -> dict[Member, float]:
        """The robots that would use more than half of their reserve, and by how many seconds."""
        returning = self._returning(now)
        ends = self._team.forecast(dropped) if returning else {}
        overruns = {each: ends[each.name] + reserve(each, now) / 2 - each.budget_left(now) for each in returning}
        return {each: seconds for each, seconds in overruns.items() if seconds > 0}

    def _worth_of_stops(self) -> dict[RouteStop, float]:
        """Of those that can still be left out. Only followers can be told."""
        floor, belief = self._world.sensed_floor, self._world.belief
        can_be_told = all(each.followed and each.settings.search_time for each in self._team if not each.is_finished)
        if floor is None or belief is None or not can_be_told:
            return {}
        return {
            (each.name, index): each.sensor.detection_probability
            * belief.weight_in(Look(each.sensor, *each.route.pose(index)).pixels(floor))
            for each in self._team
            if each.route
            for index in each.route.stops
            if index > each.reached
        }

    def _is_due(self, stop: RouteStop) -> bool:
        """A later stop is kept for now: the robot may catch up, or a better plan may turn up."""
        return bool(self._team.members[stop[0]].unhindered_times()[stop[1]] < 2 * SECONDS_BETWEEN_LATE_PLANS)

    def _leave_out(self, stops: list[RouteStop], now: float) -> None:
        for name, _ in stops:
            log.info(f"{name} leaves out a stop, so that the team gets home in time")
        if stops:
            self._team.leave_out(stops, now)


def _seconds_to_spare(member: Member) -> float:
    """Roughly what it would save by turning for home now: its stops, and the way to its furthest point and back."""
    route = member.route
    if route is None:
        return 0.0
    from_home = np.hypot(*(route.points[member.reached :] - route.points[-1]).T)
    stops_left = sum(stop > member.searched for stop in route.stops)
    return float(2 * (from_home.max() - from_home[0]) / member.robot.speed + member.settings.search_time * stops_left)
