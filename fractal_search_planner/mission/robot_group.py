"""Robots of one size and speed, with the roadmap and cells that they share."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.cells import Cells, cut_cells, thinned
from fractal_search_planner.maps.floor import Floor, Mask
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.roadmap import build_roadmap
from fractal_search_planner.maps.space import Space
from fractal_search_planner.mission.settings import Robot, Settings

NO_NODE = -1
Stops = list[tuple[int, bool]]  # Roadmap nodes, and whether the robot searches at each.


class UnitTimes(NamedTuple):
    """Seconds for each thing that a robot does."""

    per_pixel: float
    per_radian: float
    per_search: float


def split_into_groups(robots: Sequence[Robot]) -> list[list[Robot]]:
    """The widest robots come first, since they have the least choice of where to go."""
    kinds = sorted({(robot.robot_radius, robot.speed) for robot in robots}, reverse=True)
    return [[robot for robot in robots if (robot.robot_radius, robot.speed) == kind] for kind in kinds]


class RobotGroup:
    """`starts` and `homes` hold a roadmap node for each robot, or NO_NODE. `headings` are in the grid's frame."""

    def __init__(
        self, floor: Floor, weights: Floats, robots: Sequence[Robot], settings: Settings, earlier: Cells | None = None
    ) -> None:
        self.floor, self.weights, self.robots, self.settings = floor, weights, tuple(robots), settings
        self.notes: list[str] = []
        self.radius = robots[0].robot_radius
        resolution = floor.frame.resolution
        self.reach = floor.reach(settings.sensor_range)
        self.sweeps = settings.search_time == 0
        per_radian = 1 / settings.turn_rate if settings.turn_rate else 0.0
        self.unit_times = UnitTimes(resolution / robots[0].speed, per_radian, settings.search_time)
        self.headings = [
            math.remainder(robot.start.yaw - floor.frame.origin[2], math.tau) if robot.start else 0.0
            for robot in robots
        ]

        space = Space(floor.passable, self.radius / resolution, settings.wall_margin / resolution)
        starts = [robot.start for robot in robots]
        homes = [(robot.home or robot.start) if robot.return_to_start else None for robot in robots]
        places = list(dict.fromkeys(pose[:2] for pose in starts + homes if pose and floor.frame.contains(pose[:2])))
        points, known = np.reshape(places, (-1, 2)), earlier.roadmap if earlier else None
        self.roadmap = build_roadmap(floor, space, self.radius, settings.sensor_range, points, known)
        nodes = dict(zip(places, self.roadmap.places.tolist(), strict=True))
        self.starts = [nodes[pose[:2]] if pose else NO_NODE for pose in starts]
        self.homes = [nodes.get(pose[:2], NO_NODE) if pose else NO_NODE for pose in homes]

        _, self._islands = csgraph.connected_components(self.roadmap.links, connection="strong")
        self._give_up_cut_off_homes()
        self.usable = self.roadmap.is_stop & self._reachable()
        fillers = thinned(self.roadmap, self.usable, self.reach)
        self.cells = cut_cells(
            floor, weights, self.roadmap, self.usable, fillers, settings.sensor_range, self.sweeps, earlier
        )

    def to_world(self, nodes: Sequence[int] | NDArray[np.intc]) -> Floats:
        return self.floor.frame.to_world(self.roadmap.points[nodes])

    def nearest_stops(self, pixels: Floats) -> NDArray[np.intp]:
        return np.flatnonzero(self.usable)[self._stop_index.query(pixels)[1]]

    def place(self, index: int, near: int, taken: Sequence[tuple[Floats, float]]) -> None:
        """Start a robot as near to a node as it can be while keeping clear of the (position, radius) taken."""
        nodes = np.flatnonzero(self.usable).astype(np.intc)
        points = self.to_world(nodes)
        room = np.full(len(nodes), self.settings.robot_margin + 1e-3)
        for position, radius in taken:
            room = np.minimum(room, np.hypot(*(points - position).T) - self.radius - radius)
        if room.max() < 0:
            self.notes.append(f"the map has no room to start {self.robots[index].name} clear of the others")
        nodes, points = nodes[room == room.max()], points[room == room.max()]
        elsewhere = self._islands[nodes] != self._islands[near]
        self.starts[index] = int(nodes[np.lexsort((np.hypot(*(points - self.to_world([near])).T), elsewhere))[0]])
        if self.robots[index].return_to_start:
            self.homes[index] = self.starts[index]

    @cached_property
    def _stop_index(self) -> KDTree:
        return KDTree(self.roadmap.points[self.usable], balanced_tree=False, compact_nodes=False)

    def _give_up_cut_off_homes(self) -> None:
        for index, (robot, start, home) in enumerate(zip(self.robots, self.starts, self.homes, strict=True)):
            cut_off = home == NO_NODE or self._islands[home] != self._islands[start]
            if robot.return_to_start and start != NO_NODE and cut_off:
                self.homes[index] = NO_NODE
                self.notes.append(f"{robot.name} cannot return: there is no way back to its start")

    def _reachable(self) -> Mask:
        islands = [self._islands[start] for start in self.starts if start != NO_NODE]
        if NO_NODE in self.starts:
            if len(self._islands) == 0:
                raise InputError(f"a robot_radius of {self.radius:g} m fits nowhere on the map")
            # A chosen start should be on the floor proper, not in a pocket behind a shelf.
            columns, rows = self.roadmap.points.astype(int).T
            worth = np.bincount(self._islands, self.weights[rows, columns] + 1e-12 * self.weights.max() + 1e-300)
            islands += np.flatnonzero(worth >= 0.25 * worth.max()).tolist()
        return np.isin(self._islands, islands)
