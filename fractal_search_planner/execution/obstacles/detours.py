"""Getting the team round what is not on the map, from the robots' costmaps and their followers' reports."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.obstacles.costmap import Costmap
from fractal_search_planner.execution.obstacles.sensed import OBSTACLE_SECONDS, PADDING
from fractal_search_planner.execution.replanning.queue import ReplanQueue
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.team import Team
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.grid import Floats, Grid
from fractal_search_planner.maps.points import Disc, near, within

log = logging.getLogger(__name__)

TEAMMATE_TOLERANCE = 0.25  # Metres round a teammate's body, for two robots' errors of localisation.
TURNING_ROOM = 0.3  # Metres short of an obstacle at which a route is ended.
WAY_AHEAD = 1.2  # Metres of its route within which whatever stopped a robot must be.
SAME_PLACE = 0.5
GUESSED_RADIUS = 0.25
GUESSED_AHEAD = 0.3  # Metres from the front of a robot to the middle of whatever stopped it.
TEAMMATE_SECONDS = 10.0  # for which the place where a teammate was twice in the way is avoided


class Detours:
    def __init__(self, world: WorldModel, team: Team, replan_queue: ReplanQueue) -> None:
        self._world, self._team, self._replan_queue = world, team, replan_queue
        self._costmaps: dict[str, Costmap] = {}
        self._last_blocked: dict[str, tuple[float, Floats]] = {}  # when and where

    def take_costmap(self, member: Member, grid: Grid, now: float, others: Sequence[Disc] = ()) -> None:
        """`grid` is in the map's frame. `others` are the bodies of teammates that have their own planners."""
        floor, obstacles = self._world.floor, self._world.obstacles
        if floor is None or member.pose is None:
            return
        before = self._costmaps.get(member.name)
        teammates = self._teammates(member, now) + [Disc(x, y, radius + TEAMMATE_TOLERANCE) for x, y, radius in others]
        costmap = self._costmaps[member.name] = Costmap(grid, member.pose, teammates, before)
        bodies = self._team.bodies()
        if obstacles.remove(costmap.shows_empty(obstacles.points, floor) | within(obstacles.points, bodies)):
            self._replan_queue.suggest("an obstacle has gone", member.policy.min_gain)
        if before:
            news = costmap.news(floor, before)
            self.keep_routes_off(obstacles.add(news[~within(news, bodies)], now, member.pose))

    def keep_routes_off(self, points: Floats) -> None:
        """End each route short of these obstacles. Its robot drives on that far while a way round is planned."""
        for member in self._team:
            route = member.route
            if route is None or not len(points):
                continue
            touching = near(
                route.points[member.reached + 1 :],
                points,
                member.robot.robot_radius + self._world.obstacles.padding / 2,
            )
            if touching.any():
                index = member.reached + 1 + int(touching.argmax())
                if self._team.end_route_at(member, route.index_at(route.distances[index] - TURNING_ROOM)):
                    self._replan_queue.insist(
                        f"an obstacle is in the way of {member.name} at {_place(route.points[index])}"
                    )

    def robot_blocked(self, member: Member, route: Route, unreachable: int, now: float) -> None:
        """Its follower has given up. The costmap tells what stopped it. If not, or if that did not help, guess."""
        here, goal = route.points[member.reached], route.points[unreachable]
        way = route.points[member.reached : route.index_at(route.distances[member.reached] + WAY_AHEAD) + 1]
        then, there = self._last_blocked.get(member.name, (-math.inf, here))
        is_repeat = now - then < OBSTACLE_SECONDS and math.dist(here, there) < SAME_PLACE
        self._last_blocked[member.name] = now, here
        front = route.index_at(route.distances[member.reached] + member.robot.robot_radius + GUESSED_AHEAD)
        marks = self._marks_along(member, way)
        meets_teammate = self._has_teammate_on(member, way)
        self._team.withdraw(member, now)
        self.keep_routes_off(self._world.obstacles.add(marks, now, here.tolist()))
        if is_repeat or not (len(marks) or meets_teammate):
            seconds = TEAMMATE_SECONDS if meets_teammate else OBSTACLE_SECONDS
            for x, y in route.points[sorted({min(front, unreachable), unreachable})].tolist():
                self._team.add_obstacle(Disc(x, y, GUESSED_RADIUS), now, seconds)
        cause = "a teammate" if meets_teammate else "an obstacle" if len(marks) else "something that no costmap shows"
        log.warning(f"{member.name} cannot reach {_place(goal)}, because of {cause}; planning around it")
        # It has stood for seconds already. Hurrying would save little, and often pick the worse way round.
        self._replan_queue.insist(f"{member.name} cannot reach {_place(goal)}")

    def try_harder(self) -> None:
        """For when the obstacles cut off a part of the search. A gap may be there that their padding closes."""
        if self._world.obstacles.allow_close_passes():
            self._replan_queue.suggest("there may be a narrow way past an obstacle", 0.0)

    def forget_old(self, now: float) -> None:
        if self._team.forget_old_obstacles(now) | self._world.obstacles.forget_old(now):
            self._replan_queue.suggest("an obstacle may have gone", 0.0)

    def forget_all(self) -> None:
        self._team.clear_obstacles()
        self._world.obstacles.clear()
        self._last_blocked.clear()

    def _marks_along(self, member: Member, way: Floats) -> Floats:
        """Marks beside walls count here too: Nav2 has just refused to pass them."""
        costmap = self._costmaps.get(member.name)
        if costmap is None or math.dist(costmap.eye[:2], way[0]) > WAY_AHEAD:
            return np.zeros((0, 2))
        marks = costmap.marks[~within(costmap.marks, member.footprint())]
        return marks[near(marks, way, member.robot.robot_radius + 1.5 * PADDING)]

    def _has_teammate_on(self, member: Member, way: Floats) -> bool:
        reach = member.robot.robot_radius + PADDING
        bodies = self._team.bodies(but=member)
        return bool(within(way, [Disc(x, y, radius + reach) for x, y, radius in bodies]).any())

    def _teammates(self, member: Member, now: float) -> list[Disc]:
        """Where they have lately been as well, since a costmap lags."""
        return [
            Disc(x, y, each.robot.robot_radius + TEAMMATE_TOLERANCE)
            for each in self._team
            if each is not member
            for x, y in each.recent_places(now)
        ]


def _place(point: Floats) -> str:
    return f"({point[0]:.2f}, {point[1]:.2f})"
