"""Getting the team round what is not on the map, from the robots' costmaps and their followers' reports."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.obstacles.costmap import BLIND, Costmap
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
OLDEST_COSTMAP = 3.0  # seconds


class _Block(NamedTuple):
    """A robot has been blocked so many times in a row at one place."""

    place: Floats
    at: float
    first_at: float
    times: int


class Detours:
    def __init__(self, world: WorldModel, team: Team, replan_queue: ReplanQueue) -> None:
        self._world, self._team, self._replan_queue = world, team, replan_queue
        self._costmaps: dict[str, tuple[float, Costmap]] = {}  # and when each came
        self._blocks: dict[str, _Block] = {}

    def take_costmap(self, member: Member, grid: Grid, now: float, others: Sequence[Disc] = ()) -> None:
        """`grid` is in the map's frame. `others` are the bodies of teammates that have their own planners."""
        floor, walls, obstacles = self._world.floor, self._world.walls, self._world.obstacles
        if floor is None or walls is None or member.pose is None:
            return
        _, before = self._costmaps.get(member.name, (now, None))
        teammates = self._teammates(member, now) + [Disc(x, y, radius + TEAMMATE_TOLERANCE) for x, y, radius in others]
        costmap = Costmap(grid, member.pose, teammates, walls, before)
        self._costmaps[member.name] = now, costmap
        bodies, presumed = self._team.bodies(), self._team.presumed
        has_gone = obstacles.remove(costmap.shows_empty(obstacles.points, floor) | within(obstacles.points, bodies))
        if presumed.refute_guesses(costmap.shows_empty(presumed.centres, floor)) or has_gone:
            self._replan_queue.suggest("an obstacle has gone", member.policy.min_gain)
        if before:
            news = costmap.news(floor, before)
            news = news[~within(news, bodies)]
            if len(news) and not near(news, obstacles.points, SAME_PLACE).any():
                log.info(f"{member.name} senses something that is not on the map, at {_place(news[0])}")
            self.keep_routes_off(obstacles.add(news, now, member.pose))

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
        """Its follower has given up. Its costmap tells what stopped it, and only without one is that guessed."""
        here, goal = route.points[member.reached], _place(route.points[unreachable])
        way = route.points[member.reached : route.index_at(route.distances[member.reached] + WAY_AHEAD) + 1]
        front = route.index_at(route.distances[member.reached] + member.robot.robot_radius + GUESSED_AHEAD)
        ahead = [Disc(*route.pose(each)[:2], GUESSED_RADIUS) for each in sorted({min(front, unreachable), unreachable})]
        block, marks = self._note_block(member, here, now), self._marks_along(member, way, now)
        self._team.withdraw(member, now)
        if marks is not None:
            self.keep_routes_off(self._world.obstacles.add(marks, now, here.tolist()))
        if self._has_teammate_on(member, way):
            cause = "a teammate"
            for disc in ahead if block.times > 1 else ():
                self._team.presumed.add_body(disc, now, TEAMMATE_SECONDS)
        elif marks is None:
            cause = "something that no costmap shows"
            for disc in ahead:
                self._team.presumed.add_guess(disc, now, block.times)
        else:
            cause = "an obstacle" if len(marks) else "Nav2, though its costmap shows only walls"
            if block.times > 1 or not len(marks):
                self._world.berths.add(ahead[0][:2], now, block.times)
            if block.times > 2 and now - block.first_at > member.policy.stuck_timeout:
                self._team.health[member.name].count_as_stuck(now, "Nav2 keeps refusing to go on; see its log")
        log.warning(f"{member.name} cannot reach {goal}, because of {cause}; planning again")
        # It has stood for seconds already. Hurrying would save little, and often pick the worse way round.
        self._replan_queue.insist(f"{member.name} cannot reach {goal}")

    def try_harder(self) -> None:
        """For when obstacles cut off a part of the search. A guess may be wrong, and padding may close a gap."""
        self._test_guesses_soon()
        if self._world.obstacles.allow_close_passes():
            self._replan_queue.suggest("there may be a narrow way past an obstacle", 0.0)

    def forget_old(self, now: float) -> None:
        team, world = self._team, self._world
        if (team.presumed.discs or world.berths) and any(team.awaits_way_home(each, now) for each in team):
            self._test_guesses_soon()
        if team.presumed.forget_old(now) | world.obstacles.forget_old(now) | world.berths.forget_old(now):
            self._replan_queue.suggest("an obstacle may have gone", 0.0)

    def forget_all(self) -> None:
        self._team.presumed.clear()
        self._world.obstacles.clear()
        self._world.berths.forget_old(math.inf)
        self._blocks.clear()

    def costmap_problems(self) -> dict[str, str]:
        blind = [name for name, (_, costmap) in self._costmaps.items() if costmap.is_blind]
        return {f"{name}/costmap": BLIND for name in blind if name in self._team.members}

    def _test_guesses_soon(self) -> None:
        self._team.presumed.test_guesses_soon()
        self._world.berths.test_soon()

    def _note_block(self, member: Member, place: Floats, now: float) -> _Block:
        last = self._blocks.get(member.name)
        is_repeat = last and now - last.at < 2 * OBSTACLE_SECONDS and math.dist(place, last.place) < SAME_PLACE
        block = _Block(place, now, last.first_at, last.times + 1) if last and is_repeat else _Block(place, now, now, 1)
        self._blocks[member.name] = block
        return block

    def _marks_along(self, member: Member, way: Floats, now: float) -> Floats | None:
        """What its costmap shows there that is no wall. None if it has none that can be trusted."""
        taken_at, costmap = self._costmaps.get(member.name, (-math.inf, None))
        if costmap is None or costmap.is_blind or now - taken_at > OLDEST_COSTMAP or self._world.floor is None:
            return None
        marks = costmap.off_the_walls(costmap.marks[~within(costmap.marks, member.footprint())], self._world.floor)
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
