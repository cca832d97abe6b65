"""Robots of one size and sensor, with the roadmap and cells that they share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.cells import Cells, cut_cells, thinned
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.roadmap import build_roadmap
from fractal_search_planner.maps.space import Space
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.sensing.sensor import Sensor

NO_NODE = -1


class UnitTimes(NamedTuple):
    """Seconds for each thing that a robot does."""

    per_pixel: float
    per_radian: float
    per_search: float

    @classmethod
    def of(cls, robot: Robot, settings: Settings, resolution: float) -> "UnitTimes":
        own = settings.for_robot(robot)
        return cls(resolution / robot.speed, 1 / own.turn_rate if own.turn_rate else 0.0, own.search_time)


class Kind(NamedTuple):
    """What the robots of a group have in common."""

    radius: float
    sensor: Sensor

    @classmethod
    def of(cls, robot: Robot, settings: Settings) -> "Kind":
        sensor = settings.for_robot(robot).sensor
        return cls(robot.robot_radius, replace(sensor, search_time=float(not sensor.senses_while_driving)))


def split_into_groups(robots: Sequence[Robot], settings: Settings) -> dict[Kind, list[Robot]]:
    """The widest and then the slowest robots come first, since they have the least choice of where to go."""
    groups: dict[Kind, list[Robot]] = {}
    for robot in robots:
        groups.setdefault(Kind.of(robot, settings), []).append(robot)
    return dict(sorted(groups.items(), key=lambda each: (-each[0].radius, max(r.speed * r.budget for r in each[1]))))


class RobotGroup:
    """`starts` and `homes` hold a roadmap node for each robot, or NO_NODE. `headings` are in the grid's frame.

    Each robot has its own `unit_times`, so the `sensor`'s search time tells only whether they stand to look. A group
    `sweeps` if it covers a strip just by driving.
    """

    def __init__(
        self, floor: Floor, weights: Floats, robots: Sequence[Robot], settings: Settings, earlier: Cells | None = None
    ) -> None:
        self.floor, self.weights, self.robots, self.settings = floor, weights, tuple(robots), settings
        self.notes: list[str] = []
        self.radius = robots[0].robot_radius
        resolution = floor.frame.resolution
        self.sensor = sensor = settings.for_robot(robots[0]).sensor
        self.reach = floor.reach(sensor.range)
        self.sweeps = sensor.senses_while_driving and not sensor.is_directional
        self.unit_times = [UnitTimes.of(robot, settings, resolution) for robot in robots]
        self.headings = [
            math.remainder(robot.start.yaw - floor.frame.origin[2], math.tau) if robot.start else 0.0
            for robot in robots
        ]

        stray = max(robot.stray for robot in robots)
        space = Space(floor.passable, self.radius / resolution, settings.wall_margin / resolution, stray / resolution)
        starts = [robot.start for robot in robots]
        homes = [(robot.home or robot.start) if robot.return_to_start else None for robot in robots]
        places = list(dict.fromkeys(pose[:2] for pose in starts + homes if pose and floor.frame.contains(pose[:2])))
        points, known = np.reshape(places, (-1, 2)), earlier.roadmap if earlier else None
        self.roadmap = build_roadmap(floor, space, self.radius, sensor.range, points, known)
        nodes = dict(zip(places, self.roadmap.places.tolist(), strict=True))
        self.starts = [nodes[pose[:2]] if pose else NO_NODE for pose in starts]
        self.homes = [nodes.get(pose[:2], NO_NODE) if pose else NO_NODE for pose in homes]

        _, self._islands = csgraph.connected_components(self.roadmap.links, connection="strong")
        self._give_up_cut_off_homes()
        self.usable = self.roadmap.is_stop & self._reachable()
        fillers = thinned(self.roadmap, self.usable, self.reach)
        self.cells = cut_cells(floor, weights, self.roadmap, self.usable, fillers, sensor.range, self.sweeps, earlier)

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
    def rich_nodes(self) -> NDArray[np.intc]:
        """The stop of each cell that has weight, and again about as often as it has times their mean."""
        running = np.append(0, self.cells.weights.cumsum())
        shares = (np.arange(len(self.cells.stops) * (running[-1] > 0)) + 0.5) / max(len(self.cells.stops), 1)
        return self.cells.stops[
            np.append(np.flatnonzero(self.cells.weights), running.searchsorted(shares * running[-1]) - 1)
        ]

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
