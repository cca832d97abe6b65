"""Getting the team round what is not on the map, from the robots' costmaps and their followers' reports."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.planning.requests import Reason, Requests
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.robots.team import Team
from fractal_search_planner.execution.traffic.traffic import Traffic
from fractal_search_planner.execution.world.costmap import BLIND, TEAMMATE_TOLERANCE, TURNING_ROOM, Costmap
from fractal_search_planner.execution.world.sensed import OBSTACLE_SECONDS, PADDING
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.maps.building import describe_place
from fractal_search_planner.maps.grid import Floats, Grid
from fractal_search_planner.maps.points import Disc, near, within

log = logging.getLogger(__name__)

WAY_AHEAD = 1.2  # Metres of its route within which whatever stopped a robot must be.
SAME_PLACE = 0.5
GUESSED_RADIUS = 0.25
GUESSED_AHEAD = 0.3  # Metres from the front of a robot to the middle of whatever stopped it.
TEAMMATE_SECONDS = 10.0  # for which the place where a teammate was twice in the way is avoided
OLDEST_COSTMAP = 3.0  # seconds


class _Block(NamedTuple):
    """A robot has been blocked so many times in a row at one place."""

    place: Floats
    at: float
    first_at: float
    times: int


class Detours:
    def __init__(self, world: World, team: Team, traffic: Traffic, requests: Requests) -> None:
        self._world, self._team, self._traffic, self._requests = world, team, traffic, requests
        self._costmaps: dict[str, tuple[float, Costmap]] = {}  # and when each came
        self._blocks: dict[str, _Block] = {}

    def take_costmap(self, robot: RobotState, grid: Grid, now: float, others: Sequence[Disc] = ()) -> None:
        """`grid` is in the map's frame. `others` are the bodies of teammates that have their own planners."""
        floor, walls, obstacles = self._world.floor, self._world.walls, self._world.obstacles
        if floor is None or walls is None or robot.pose is None:
            return
        _, before = self._costmaps.get(robot.name, (now, None))
        teammates = self._teammates(robot, now) + [Disc(x, y, radius + TEAMMATE_TOLERANCE) for x, y, radius in others]
        costmap = Costmap(grid, robot.pose, teammates + self._world.lifts_near(robot.pose), walls, before)
        self._costmaps[robot.name] = now, costmap
        self._team.members[robot.name].localisation.note_fit(costmap.fits, robot.pose)
        if robot.fix.doubt or robot.contact.report.problem:  # Its marks may not be where it says.
            return
        bodies, presumed = self._team.cores(), self._world.presumed
        has_gone = obstacles.remove(costmap.shows_empty(obstacles.points, floor) | within(obstacles.points, bodies))
        if presumed.refute_guesses(costmap.shows_empty(presumed.centres, floor)) or has_gone:
            self._requests.ask(Reason.OBSTACLE_GONE)
        if before:
            news = costmap.news(floor, before)
            news = news[~within(news, bodies)]
            if len(news) and not near(news, obstacles.points, SAME_PLACE).any():
                log.info(f"{robot.name} senses something that is not on the map, at {floor.describe(*news[0])}")
            self.keep_routes_off(obstacles.add(news, now, robot.pose))

    def keep_routes_off(self, points: Floats) -> None:
        """End each route short of these obstacles. Its robot drives on that far while a way round is planned."""
        for robot in self._team:
            route = robot.route
            if route is None or not len(points):
                continue
            touching = near(route.points[robot.reached + 1 :], points, robot.radius + self._world.obstacles.padding / 2)
            if touching.any():
                last = route.index_at(route.distances[robot.reached + 1 + int(touching.argmax())] - TURNING_ROOM)
                if self._traffic.passage.end_at(robot.name, max(last, robot.reached)):
                    self._requests.ask(Reason.OBSTACLE, robot.name)

    def robot_blocked(self, robot: RobotState, route: Route, unreachable: int, now: float) -> None:
        """Its follower has given up. Its costmap tells what stopped it, and only without one is that guessed."""
        here, goal = route.points[robot.reached], describe_place(self._world.building, *route.points[unreachable])
        way = route.points[robot.reached : route.index_at(route.distances[robot.reached] + WAY_AHEAD) + 1]
        front = route.index_at(route.distances[robot.reached] + robot.radius + GUESSED_AHEAD)
        ahead = [Disc(*route.pose(each)[:2], GUESSED_RADIUS) for each in sorted({min(front, unreachable), unreachable})]
        block, marks = self._note_block(robot, here, now), self._marks_along(robot, way, now)
        self._traffic.withdraw(robot.name, now)
        if marks is not None:
            self.keep_routes_off(self._world.obstacles.add(marks, now, here.tolist()))
        if self._has_teammate_on(robot, way):
            cause = "a teammate"
            for disc in ahead if block.times > 1 else ():
                self._world.presumed.add_body(disc, now, TEAMMATE_SECONDS)
        elif marks is None:
            cause = "something that no costmap shows"
            for disc in ahead:
                self._world.presumed.add_guess(disc, now, block.times)
        else:
            cause = "an obstacle" if len(marks) else "Nav2, though its costmap shows only walls"
            if block.times > 1 or not len(marks):
                self._world.berths.add(ahead[0][:2], now, block.times)
            if block.times > 2 and now - block.first_at > robot.policy.stuck_timeout:
                health = self._team.members[robot.name].health
                health.count_as_stuck(robot, now, "Nav2 keeps refusing to go on; see its log")
        log.warning(f"{robot.name} cannot reach {goal}, because of {cause}; planning again")
        # It has stood for seconds already. Hurrying would save little, and often pick the worse way round.
        self._requests.ask(Reason.UNREACHABLE, robot.name)

    def try_harder(self) -> None:
        """For when obstacles cut off a part of the search. A guess may be wrong, and padding may close a gap."""
        self._test_guesses_soon()
        if self._world.obstacles.allow_close_passes():
            self._requests.ask(Reason.OBSTACLE_IN_DOUBT)

    def forget_old(self, now: float) -> None:
        world = self._world
        if (world.presumed or world.berths) and any(each.awaits_way_home(now) for each in self._team):
            self._test_guesses_soon()
        if world.presumed.forget_old(now) | world.obstacles.forget_old(now) | world.berths.forget_old(now):
            self._requests.ask(Reason.OBSTACLE_IN_DOUBT)

    def forget_all(self) -> None:
        self._world.forget_obstacles()
        self._world.presumed.forget_old(math.inf)
        self._blocks.clear()

    def trusted_costmap(self, robot: RobotState, now: float) -> Costmap | None:
        taken_at, costmap = self._costmaps.get(robot.name, (-math.inf, None))
        return costmap if costmap and not costmap.is_blind and now - taken_at <= OLDEST_COSTMAP else None

    def costmap_problems(self) -> dict[str, str]:
        blind = [name for name, (_, costmap) in self._costmaps.items() if costmap.is_blind]
        return {f"{name}/costmap": BLIND for name in blind if name in self._team.members}

    def _test_guesses_soon(self) -> None:
        self._world.presumed.test_guesses_soon()
        self._world.berths.test_guesses_soon()

    def _note_block(self, robot: RobotState, place: Floats, now: float) -> _Block:
        last = self._blocks.get(robot.name)
        is_repeat = last and now - last.at < 2 * OBSTACLE_SECONDS and math.dist(place, last.place) < SAME_PLACE
        block = _Block(place, now, last.first_at, last.times + 1) if last and is_repeat else _Block(place, now, now, 1)
        self._blocks[robot.name] = block
        return block

    def _marks_along(self, robot: RobotState, way: Floats, now: float) -> Floats | None:
        """What its costmap shows there that is no wall. None if it has none that can be trusted."""
        if (costmap := self.trusted_costmap(robot, now)) is None or self._world.floor is None:
            return None
        marks = costmap.off_the_walls(costmap.marks[~within(costmap.marks, robot.core())], self._world.floor)
        return marks[near(marks, way, robot.radius + 1.5 * PADDING)]

    def _has_teammate_on(self, robot: RobotState, way: Floats) -> bool:
        reach = robot.radius + PADDING
        bodies = self._team.bodies(but=robot.name)
        return bool(within(way, [Disc(x, y, radius + reach) for x, y, radius in bodies]).any())

    def _teammates(self, robot: RobotState, now: float) -> list[Disc]:
        """Where they have lately been as well, since a costmap lags."""
        return [
            Disc(x, y, each.radius + TEAMMATE_TOLERANCE)
            for each in self._team
            if each.name != robot.name and each.position
            for x, y in (*self._team.members[each.name].localisation.recent_places(now), each.position[:2])
        ]
