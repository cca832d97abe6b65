"""Replanning as the map grows, without making the robots wait."""

import logging
import math
from collections import defaultdict

import numpy as np

from fractal_search_planner.execution.planning.edges import GROWTH, STANDING, EdgeWatch, is_at_an_edge
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.planning.steps import is_confined
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.maps.way_length import way_length

log = logging.getLogger(__name__)

SOON = 10.0  # Seconds of a route. A wall that has turned up within them needs a new plan now.
SECONDS_BETWEEN_PLANS = 5.0  # for any other change of the map
WORTH_A_TRY = 0.005  # of the whole probability
WAY_HOME_SLACK, SPARE_SECONDS = 1.3, 15.0


class Exploration:
    def __init__(self, parts: Parts) -> None:
        self._world, self._ledger, self._team = parts.world, parts.ledger, parts.team
        self._traffic, self._requests = parts.traffic, parts.requests
        self._checked: dict[str, tuple[object, object, int]] = {}  # a route, a floor, and up to where they agree
        self._planned_at = self._homes_checked_at = -math.inf
        self._has_new_map = False
        self._edges: defaultdict[str, EdgeWatch] = defaultdict(EdgeWatch)
        self._mapped, self._edges_met = 0.0, 0  # square metres, and hold-ups at a new place
        self._last_round = -math.inf, 0  # those two figures when the team last went close

    def note_new_map(self) -> None:
        floor, self._has_new_map = self._world.floor, True
        self._mapped = int(np.count_nonzero(floor.free)) * floor.frame.resolution**2 if floor else 0.0

    def check(self, now: float, planning: bool) -> None:
        self._watch_edges(now)
        if planning:
            self._planned_at = now
            return
        self._check_ways_home(now)
        is_due = now >= self._planned_at + SECONDS_BETWEEN_PLANS
        for robot in self._team:
            if self._seconds_to_a_wall(robot) < (math.inf if is_due else SOON):
                self._requests.ask(Reason.WALL_AHEAD, robot.name)
        if self._has_new_map and (
            is_due
            or any(each.is_finished and not each.is_done(now) for each in self._team if each.route)
            or all(each.is_finished for each in self._team)
        ):
            self._requests.ask(Reason.MAP)
        self._check_first_steps(now)
        self._try_what_is_left(now)
        if self._requests.pending:
            self._planned_at, self._has_new_map = now, False

    def _seconds_to_a_wall(self, robot: RobotState) -> float:
        route, floor = robot.route, self._world.hoped_floor
        if route is None or floor is None or robot.is_finished:
            return math.inf
        if self._checked.get(robot.name, ())[:2] != (route, floor):
            self._checked[robot.name] = route, floor, self._traffic.last_clear_point(robot, floor)
        last = self._checked[robot.name][2]
        return math.inf if last == route.last else max(float(route.work[last] - route.work[robot.reached]), 0.0)

    def _watch_edges(self, now: float) -> None:
        unmapped = self._world.unmapped
        for robot in self._team:
            vantage = self._edges[robot.name].vantage(robot, now, self._mapped)
            if not (unmapped and vantage) or (unmapped.goes_close and not vantage.is_held_up):
                continue
            self._has_new_map |= self._world.put_off_near(vantage.place, vantage.tried)
            self._edges_met += vantage.has_moved
            if vantage.is_held_up and vantage.tried is None:
                unmapped.is_untried = self._traffic.mapped_ways[robot.name].needs_step = True
                self._requests.ask(Reason.MAP_STANDS_STILL, robot.name)

    def _check_first_steps(self, now: float) -> None:
        known = self._world.floor
        for robot in self._team if now >= self._planned_at + STANDING else ():
            if known and is_at_an_edge(robot) and is_confined(robot, known):
                self._requests.ask(Reason.MAP_STANDS_STILL, robot.name)

    def _try_what_is_left(self, now: float) -> None:
        """A team that has run out of work goes right up to whatever is still unknown, for as long as that helps."""
        world, unmapped = self._world, self._world.unmapped
        if not (unmapped and world.floor) or world.keeps_to_known:
            return
        has_time = any(each.budget_left(now) > SPARE_SECONDS and each.position for each in self._team)
        is_idle = has_time and not self._requests.pending and all(each.is_finished for each in self._team)
        mapped, (mapped_then, met_then) = self._mapped, self._last_round
        if unmapped.goes_close and mapped > mapped_then + GROWTH:
            unmapped.goes_close = False
            self._requests.ask(Reason.MAP_GROWS_AGAIN)
        elif is_idle and (mapped > mapped_then + GROWTH or self._edges_met > met_then):
            self._last_round = mapped, self._edges_met
            world.take_up_again()
            belief = self._ledger.belief
            unmapped.goes_close = bool(belief and belief.weights().sum(where=~world.floor.free) > WORTH_A_TRY)
            if unmapped.goes_close:
                self._requests.ask(Reason.UNTRIED_SPACE)
        elif is_idle:
            unmapped.goes_close = False

    def _check_ways_home(self, now: float) -> None:
        """A way home through unknown space may not be there, so it is given up while the known one will still do."""
        world = self._world
        if world.floor is None or world.keeps_to_known or now < self._homes_checked_at + SECONDS_BETWEEN_PLANS:
            return
        self._homes_checked_at = now
        for robot in self._team:
            if robot.must_return and robot.home:
                ends = robot.place[:2], robot.home[:2]
                metres = way_length(world.floor, *ends, robot.robot.half_width, robot.robot.speed)
                seconds = min(WAY_HOME_SLACK * robot.pace.factor * metres / robot.robot.speed, robot.clock.spent(now))
                if robot.budget_left(now) < seconds + SPARE_SECONDS:
                    world.keeps_to_known = True
                    self._requests.ask(Reason.KNOWN_WAY_HOME, robot.name)
