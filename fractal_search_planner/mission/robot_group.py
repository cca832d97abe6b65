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
from fractal_search_planner.maps.area import Polygon
from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.cells import Cells, cut_cells, thinned
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.landings import find_doors
from fractal_search_planner.maps.one_way import one_way_roadmap
from fractal_search_planner.maps.rides import Rides
from fractal_search_planner.maps.roadmap import Headings, Roadmap, build_roadmap
from fractal_search_planner.maps.space import Space
from fractal_search_planner.mission.long_robots import best_way_round, home_at, island_ahead, start_at
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.mission.stops import Stops
from fractal_search_planner.sensing.leads import Lead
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
    footprint: Polygon

    @classmethod
    def of(cls, robot: Robot, settings: Settings) -> "Kind":
        sensor = settings.for_robot(robot).sensor
        return cls(
            robot.robot_radius, replace(sensor, search_time=float(not sensor.senses_while_driving)), robot.footprint
        )


def split_into_groups(robots: Sequence[Robot], settings: Settings) -> dict[Kind, list[Robot]]:
    """The widest and then the slowest robots come first, since they have the least choice of where to go."""
    groups: dict[Kind, list[Robot]] = {}
    for robot in robots:
        groups.setdefault(Kind.of(robot, settings), []).append(robot)
    return dict(sorted(groups.items(), key=lambda each: (-each[0].radius, max(r.speed * r.budget for r in each[1]))))


class RobotGroup:
    """`starts` and `homes` hold a roadmap node for each robot, or NO_NODE. `headings` are in the grid's frame.

    Each robot has its own `unit_times`, so the `sensor`'s search time tells only whether they stand to look. A group
    `sweeps` if it covers a strip just by driving. They `may_look` from a node that is not worth a stop of its own.
    """

    def __init__(
        self,
        floor: Floor,
        weights: Floats,
        robots: Sequence[Robot],
        settings: Settings,
        earlier: Cells | None = None,
        leads: Sequence[Lead] = (),
    ) -> None:
        self.floor, self.weights, self.robots, self.settings = floor, weights, tuple(robots), settings
        self.notes: list[str] = []
        self.radius = robots[0].robot_radius
        resolution = floor.frame.resolution
        self.sensor = sensor = settings.for_robot(robots[0]).sensor
        self.reach, self.shape = floor.reach(sensor.range), sensor.shape_on(floor)
        self.sweeps = sensor.senses_while_driving and not sensor.is_directional
        self.unit_times = [UnitTimes.of(robot, settings, resolution) for robot in robots]
        self.headings = [
            math.remainder(robot.start.yaw - floor.frame.origin[2], math.tau) if robot.start else 0.0
            for robot in robots
        ]

        self._lay_roadmap(earlier.roadmap if earlier and not earlier.roadmap.headings else None)
        self._give_up_cut_off_homes()
        headings, count = self.roadmap.headings, len(self.roadmap.points)
        self._can_turn = headings.twins == np.arange(count) if headings else np.ones(count, bool)
        self.may_look = self._can_turn | (not sensor.is_directional)
        self.may_look &= ~self.roadmap.rides.in_cabin if self.roadmap.rides else True
        for lead in leads:
            points = floor.frame.to_world(self.roadmap.points)
            near = np.flatnonzero(np.hypot(*(points - lead.disc[:2]).T) < sensor.range + lead.disc.radius)
            self.may_look[near[lead.is_known_from(points[near])]] = False
        self.is_reachable = self._reachable()
        self.usable = self.roadmap.is_stop & self.is_reachable
        self.usable &= self.may_look | (not (self.usable & self.may_look).any())
        fillers = thinned(self.roadmap, self.usable, self.reach)
        self.cells = cut_cells(floor, weights, self.roadmap, self.usable, fillers, sensor.range, self.sweeps, earlier)

    def to_world(self, nodes: Sequence[int] | NDArray[np.intc]) -> Floats:
        return self.floor.frame.to_world(self.roadmap.points[nodes])

    def nearest_stops(self, pixels: Floats) -> NDArray[np.intp]:
        return np.flatnonzero(self.usable)[self._stop_index.query(pixels)[1]]

    def place(self, index: int, near: int, taken: Sequence[tuple[Floats, float]]) -> None:
        """Start a robot as near to a node as it can be while keeping clear of the (position, radius) taken."""
        can_start = self.usable & self._can_turn
        if (building := self.floor.building) and (name := self.robots[index].floor):
            can_start &= building.levels_at(self.floor.frame.to_world(self.roadmap.points)) == building.level_of(name)
            if not can_start.any():
                raise InputError(f"{self.robots[index].name} fits nowhere on {name}")
            near = near if can_start[near] else int(np.flatnonzero(can_start)[np.count_nonzero(can_start) // 2])
        nodes = np.flatnonzero(can_start if can_start.any() else self.usable).astype(np.intc)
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

    def feasible(self, start: int, stops: Stops) -> Stops:
        """For a tour that was made without regard to where a robot may look, and to which way round it stands."""
        kept = [each for each in stops if self.may_look[each.node] and (self.usable[each.node] or each.node == start)]
        if self.roadmap.headings is None:
            return kept
        nodes = best_way_round(self.roadmap, self.roadmap.headings.twins, start, [each.node for each in kept])
        return [stop._replace(node=node) for stop, node in zip(kept, nodes, strict=True)]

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

    def _lay_roadmap(self, earlier: Roadmap | None) -> None:
        floor, robots, margin = self.floor, self.robots, self.settings.wall_margin
        resolution = floor.frame.resolution
        stray, half_width = max(robot.stray for robot in robots), robots[0].half_width
        space = Space(floor.passable, half_width / resolution, margin / resolution, stray / resolution)
        starts = [robot.start for robot in robots]
        homes = [(robot.home or robot.start) if robot.return_to_start else None for robot in robots]
        places = list(dict.fromkeys(pose[:2] for pose in starts + homes if pose and floor.frame.contains(pose[:2])))
        self.roadmap = build_roadmap(floor, space, half_width, self.sensor.range, np.reshape(places, (-1, 2)), earlier)
        nodes = dict(zip(places, self.roadmap.places.tolist(), strict=True))
        self.starts = [nodes[pose[:2]] if pose else NO_NODE for pose in starts]
        self.homes = [nodes.get(pose[:2], NO_NODE) if pose else NO_NODE for pose in homes]
        base = self.roadmap
        if (outline := robots[0].outline) and len(base.points):
            yaws = [each for each in zip(self.starts, self.headings, strict=True) if each[0] != NO_NODE]
            self.roadmap = one_way_roadmap(base, floor, outline, (margin, min(stray, margin)), yaws)
        if floor.building and floor.building.lifts and len(base.points):
            self._add_rides(floor.building)
        links = self.roadmap.links + self.roadmap.rides.links if self.roadmap.rides else self.roadmap.links
        _, self._islands = csgraph.connected_components(links, connection="strong")
        if self.roadmap.headings:
            self._turn_the_right_way_round(base, self.roadmap.headings)

    def _add_rides(self, building: Building) -> None:
        roadmap = self.roadmap
        doors = find_doors(self.floor, roadmap, self.radius, 2 * self.radius + self.settings.robot_margin)
        for lift, stop in doors.unusable:
            where = f"the lift {lift.name} on {building.names[stop.level]}"
            self.notes.append(f"{self.robots[0].name} cannot use {where}: it has no room there, or no way in")
        if doors.landings:
            rides = Rides(roadmap, doors, self.unit_times[0].per_pixel)
            is_stop = roadmap.is_stop & ~doors.in_the_way
            is_stop[roadmap.places] |= roadmap.is_stop[roadmap.places] & ~doors.in_cabin[roadmap.places]
            self.roadmap = replace(roadmap, rides=rides, is_stop=is_stop)

    def _turn_the_right_way_round(self, base: Roadmap, headings: Headings) -> None:
        """The starts and the homes, which are nodes of `base`, become nodes of the one-way roadmap."""
        roadmap, islands = self.roadmap, self._islands.copy()
        for index, (robot, start, home) in enumerate(zip(self.robots, self.starts, self.homes, strict=True)):
            self.homes[index] = NO_NODE
            if start == NO_NODE:
                continue
            start = self.starts[index] = start_at(roadmap, headings, base.points[start], self.headings[index])
            self._islands[start] = island = island_ahead(roadmap, islands, start)
            if not roadmap.is_stop[islands == island].any():
                roadmap.is_stop[start] = True
                self.notes.append(f"{robot.name} is shut in: ahead of it there is no room to turn round")
            times = self.unit_times[index]
            pixels = (
                max(robot.budget - 2 * math.tau * times.per_radian, 0.0) / times.per_pixel
            )  # with room for its turns
            if home != NO_NODE and (node := home_at(roadmap, islands, base.points[home], start, pixels)) is not None:
                self.homes[index], self._islands[node] = node, island

    def _give_up_cut_off_homes(self) -> None:
        for index, (robot, start, home) in enumerate(zip(self.robots, self.starts, self.homes, strict=True)):
            cut_off = home == NO_NODE or self._islands[home] != self._islands[start]
            if robot.return_to_start and start != NO_NODE and cut_off:
                self.homes[index] = NO_NODE
                self.notes.append(f"{robot.name} cannot return: there is no way back to its start")

    def _reachable(self) -> Mask:
        islands = [self._islands[start] for start in self.starts if start != NO_NODE]
        if NO_NODE in self.starts:
            if self.robots[0].outline and not (self.roadmap.is_stop & self._can_turn).any():
                raise InputError(
                    f"the footprint needs {2 * self.radius:.2f} m to turn in, and the map has that nowhere"
                )
            if len(self._islands) == 0:
                raise InputError(f"a robot_radius of {self.radius:g} m fits nowhere on the map")
            # A chosen start should be on the floor proper, not in a pocket behind a shelf.
            columns, rows = self.roadmap.points.astype(int).T
            weights = self.weights[rows, columns] + 1e-12 * self.weights.max() + 1e-300
            worth = np.bincount(self._islands, weights * self._can_turn)
            islands += np.flatnonzero(worth >= 0.25 * worth.max()).tolist()
            for name in {robot.floor for robot in self.robots if robot.floor and not robot.start}:
                islands += self._main_island_on(name)
        return np.isin(self._islands, islands)

    def _main_island_on(self, name: str) -> list[int]:
        building = self.floor.building
        if building is None:
            return []
        islands = self._islands[
            building.levels_at(self.floor.frame.to_world(self.roadmap.points)) == building.level_of(name)
        ]
        return [int(np.bincount(islands).argmax())] if len(islands) else []
