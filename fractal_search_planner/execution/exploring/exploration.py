"""Replanning as the map grows, without making the robots wait."""

import logging
import math
from collections import deque

from fractal_search_planner.execution.replanning.queue import ReplanQueue
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.team import Team
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.way_length import way_length

log = logging.getLogger(__name__)

SOON = 10.0  # Seconds of a route. A wall that has turned up within them needs a new plan now.
SECONDS_BETWEEN_PLANS = 5.0  # for any other change of the map
STANDING, SAME_PLACE = 1.5, 0.1  # seconds and metres
MAP_DELAY = 6.0  # Seconds until a map shows what a robot has seen. slam_toolbox sends one every five.
WAY_HOME_SLACK, SPARE_SECONDS = 1.3, 15.0


class Exploration:
    def __init__(self, world: WorldModel, team: Team, replan_queue: ReplanQueue) -> None:
        self._world, self._team, self._replan_queue = world, team, replan_queue
        self._checked: dict[str, tuple[object, object, int]] = {}  # a route, a floor, and up to where they agree
        self._planned_at = self._homes_checked_at = -math.inf
        self._has_new_map = False
        self._standing: dict[str, tuple[float, tuple[float, float]]] = {}  # since when, and where
        self._vantages: deque[tuple[float, tuple[float, float]]] = deque()

    def note_new_map(self) -> None:
        self._has_new_map = True

    def check(self, now: float, planning: bool, min_gain: float) -> None:
        for member in self._team:
            self._note_standing(member, now)
        while self._vantages and self._vantages[0][0] < now - MAP_DELAY:
            self._has_new_map |= self._world.give_up_near(self._vantages.popleft()[1])
        if planning:
            self._planned_at = now
            return
        self._check_ways_home(now)
        is_due = now >= self._planned_at + SECONDS_BETWEEN_PLANS
        for member in self._team:
            if (seconds := self._seconds_to_a_wall(member)) < (math.inf if is_due else SOON):
                self._replan_queue.insist(f"a wall has turned up {seconds:.0f} s ahead of {member.name}")
        if self._has_new_map and (
            is_due
            or any(each.is_finished and not each.is_done(now) for each in self._team if each.route)
            or all(each.is_finished for each in self._team)
        ):
            self._replan_queue.suggest("the map has grown", min_gain)
        if self._replan_queue.request:
            self._planned_at, self._has_new_map = now, False

    def _seconds_to_a_wall(self, member: Member) -> float:
        route, floor = member.route, self._world.hoped_floor
        if route is None or floor is None or member.is_finished:
            return math.inf
        if self._checked.get(member.name, ())[:2] != (route, floor):
            self._checked[member.name] = route, floor, self._team.last_clear_point(member, floor)
        last = self._checked[member.name][2]
        return math.inf if last == route.last else max(float(route.work[last] - route.work[member.reached]), 0.0)

    def _note_standing(self, member: Member, now: float) -> None:
        if member.pose is None:
            return
        since, place = self._standing.get(member.name, (now, (math.inf, math.inf)))
        if math.dist(place, member.pose[:2]) > SAME_PLACE:
            self._standing[member.name] = now, member.pose[:2]
        elif now > since + STANDING:
            self._standing[member.name] = now + MAP_DELAY, place
            self._vantages.append((now, place))

    def _check_ways_home(self, now: float) -> None:
        """A way home through unknown space may not be there, so it is given up while the known one will still do."""
        world = self._world
        if world.floor is None or world.keeps_to_known or now < self._homes_checked_at + SECONDS_BETWEEN_PLANS:
            return
        self._homes_checked_at = now
        for member in self._team:
            if member.must_return and member.home:
                metres = way_length(world.floor, member.place[:2], member.home[:2], member.robot.robot_radius)
                seconds = min(WAY_HOME_SLACK * member.clock.pace * metres / member.robot.speed, member.clock.spent(now))
                if member.budget_left(now) < seconds + SPARE_SECONDS:
                    world.keeps_to_known = True
                    self._replan_queue.insist(f"{member.name} must get home, so the team keeps to what is mapped")
