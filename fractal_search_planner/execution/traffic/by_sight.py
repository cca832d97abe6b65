"""Keeping apart by each robot's own range sensor.

Of the gap to anything that moves, a robot takes less than half before it looks again. If the other does the same,
they cannot meet. These are buffered Voronoi cells (Zhou, Wang, Bandyopadhyay and Schwager, 2017).
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.traffic.passage import steps_clear_of
from fractal_search_planner.execution.traffic.rule import Rule
from fractal_search_planner.execution.world.costmap import (
    JITTER,
    RANGE,
    TEAMMATE_TOLERANCE,
    TURNING_ROOM,
    Costmap,
)
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Grid
from fractal_search_planner.maps.points import Disc, near, window_around, within

OLDEST_COSTMAP = 1.0  # seconds
BLIND_STEP = 0.2  # Metres from one costmap to the next, by a corner. Two robots first see each other 0.5 m apart there.
CORNER_RANGE = 1.5
STILL_SECONDS = 1.0  # What has not moved for so long is passed like any obstacle. If it is a robot, it sees us move.
FRESH_WORD, WORD_LEAD = 0.7, 0.3  # Seconds. A teammate heard so lately is kept clear of by its word, which is finer.
SHARE_OF_GAP, BUFFER = 1 / 3, 0.1
LEAST_GAP = 0.04  # to what stands still. Plans keep more, so this holds only until there is a new one.


class BySight(Rule):
    def __init__(self, roster: Roster, world: World) -> None:
        self._roster, self._world = roster, world
        self._history: deque[tuple[float, Floats]] = deque()
        self._costmap: Costmap | None = None
        self._near_a_corner: tuple[object, float] | None = None  # a route, and the metres along it that are safe
        self._moving = self._still = self._eye = np.zeros((0, 2))

    def take_costmap(self, me: Teammate, grid: Grid, now: float) -> None:
        floor, pose, history = self._world.floor, me.state.pose, self._history
        if floor is None or pose is None or self._world.walls is None:
            return
        costmap = self._costmap = Costmap(grid, pose, [], self._world.walls, self._costmap)
        marks = costmap.off_the_walls(
            costmap.marks[~within(costmap.marks, [Disc(pose.x, pose.y, me.state.robot.half_width)])], floor
        )
        while len(history) > 1 and history[1][0] <= now - STILL_SECONDS:
            history.popleft()
        is_seldom = bool(history) and me.state.robot.speed * (now - history[-1][0]) > BLIND_STEP
        self._near_a_corner = None
        if is_seldom and me.route and _could_hide_a_robot(floor, pose[:2], me.radius):
            self._near_a_corner = me.route, me.route.distances[me.state.reached] + BLIND_STEP
        history.append((now, marks))
        is_still = near(marks, history[0][1], JITTER) & (history[0][0] <= now - STILL_SECONDS)
        self._moving, self._still, self._eye = marks[~is_still], marks[is_still], np.array(pose[:2])

    def limits(self, me: Teammate, wanted: int, now: float) -> Iterable[Limit]:
        route, reached, pose = me.route, me.state.reached, me.state.pose
        if route is None or pose is None or not self._history or now - self._history[-1][0] > OLDEST_COSTMAP:
            return [Limit(reached, Cause.NO_COSTMAP)]
        if self._costmap and self._costmap.is_blind:
            return [Limit(reached, Cause.BLIND_COSTMAP)]
        way = route.points[reached : min(wanted, route.index_at(route.distances[reached] + RANGE)) + 1]
        limits, explained = [], []
        for teammate in self._roster:
            place = teammate.state.pose
            if now - teammate.spoke_at < FRESH_WORD and place and math.dist(place[:2], pose[:2]) < 2 * RANGE:
                bodies = np.array(teammate.possible_places(now, WORD_LEAD, within_limit=True))
                # A joint plan may have to take robots closer than the margin, to get them out of a crowd.
                gap = LEAST_GAP if teammate.plan == me.plan else me.state.settings.robot_margin / 2
                steps = steps_clear_of(way, bodies[:, :2], me.radius + bodies[0, 2] + gap)
                limits.append(Limit(reached + steps, Cause.PASSAGE, teammate.name))
                explained += [Disc(x, y, radius + TEAMMATE_TOLERANCE) for x, y, radius in bodies.tolist()]
        if len(self._history[-1][1]):
            steps = self._steps_among_marks(me, route, np.vstack([pose[:2], way[1:]]), explained)
            limits.append(Limit(reached + steps, Cause.IN_SIGHT))
        if self._near_a_corner and any(now - each.spoke_at >= FRESH_WORD for each in self._roster):
            along, metres = self._near_a_corner
            last = max(route.index_at(metres if along is route else BLIND_STEP), reached)
            limits.append(Limit(last, Cause.SLOW_COSTMAPS))
        return [each for each in limits if each.point < reached + len(way) - 1]

    def obstacles(self) -> Floats:
        return self._still

    def _steps_among_marks(self, me: Teammate, route: TimedRoute, way: Floats, explained: Sequence[Disc]) -> int:
        moving, still = (marks[~within(marks, explained)] for marks in (self._moving, self._still))
        reached, gap = me.state.reached, me.radius + LEAST_GAP
        steps = min(self._steps_towards(moving, way, me.radius), steps_clear_of(way, self._history[-1][1], gap))
        if (clear := steps_clear_of(way, still, gap)) < len(way) - 1:
            return min(steps, max(route.index_at(route.distances[reached + clear] - TURNING_ROOM) - reached, 0))
        return steps

    def _steps_towards(self, marks: Floats, way: Floats, radius: float) -> int:
        offsets = marks - self._eye
        distances = np.hypot(*offsets.T)
        approach = (way - self._eye) @ (offsets / distances[:, None]).T
        allowed = np.maximum(SHARE_OF_GAP * (distances - radius - BUFFER), approach[0])
        too_far = (approach > allowed + 1e-3).any(axis=1)
        return int(too_far.argmax()) - 1 if too_far.any() else len(way) - 1


def _could_hide_a_robot(floor: Floor, eye: tuple[float, float], radius: float) -> bool:
    """Whether ground close by, and not behind a wall, is out of sight."""
    nearby = window_around(Grid(floor.frame, floor.free), eye, CORNER_RANGE)
    around = Floor(nearby.frame, nearby.values, nearby.values)
    regions, in_sight = ndimage.label(around.free)[0].ravel(), around.visible(*eye, 2 * CORNER_RANGE)
    hidden = np.isin(regions, regions[in_sight]).sum() - len(in_sight)
    return bool(hidden * floor.frame.resolution**2 > radius**2)
