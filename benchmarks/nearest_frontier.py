"""A baseline for unmapped buildings: go to the nearest frontier, and take the best look on the way.

Its robots drive on a lattice, straighten their legs, and may collide. With no frontier left, they take the look that
gains most for its time.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.lattice import lattice_graph
from fractal_search_planner.mission.coverage import detection_along
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.sim.mapper import Mapper

LATTICE, LEAST_TRIP, CLAIMED = 0.1, 1.0, 3.0  # metres


class Lattice:
    def __init__(self, grid, radius):
        self.floor, frame = Floor.from_grid(grid), grid.frame
        self.stride = stride = max(round(LATTICE / frame.resolution), 1)
        fits = (ndimage.distance_transform_edt(grid.values != 100) * frame.resolution > radius) & self.floor.free
        # A frontier is unknown space that a robot might fit into.
        opening = ndimage.binary_opening(grid.values < 0, np.ones((2 * round(radius / frame.resolution) - 1,) * 2))
        is_frontier = ndimage.binary_dilation(opening, iterations=stride + 1)
        cells = np.argwhere(fits[::stride, ::stride])
        self.points = frame.to_world(cells[:, ::-1] * stride + 0.5)
        self.is_frontier = is_frontier[tuple((cells * stride).T)]
        self.graph = lattice_graph(fits[::stride, ::stride]) * (stride * frame.resolution)

    def ways_from(self, place):
        return dijkstra(self.graph, False, np.hypot(*(self.points - place).T).argmin(), return_predecessors=True)

    def way_to(self, goal, before, radius):
        """Points a quarter of a metre apart."""
        nodes = [goal]
        while before[nodes[-1]] >= 0:
            nodes.append(before[nodes[-1]])
        points, corners = self.points[nodes[::-1]], [0]
        for index in range(1, len(points)):
            if self.floor.clearance(points[[corners[-1], index]], radius) < 0.7 * radius and index - 1 > corners[-1]:
                corners.append(index - 1)
        corners = points[[*corners, len(points) - 1]]
        legs = (np.linspace(a, b, math.ceil(math.dist(a, b) / 0.25) + 1)[1:] for a, b in pairwise(corners))
        return np.vstack([corners[:1], *legs])


def search(mission):
    """The chance that it achieves. It knows what the planner knows."""
    settings, mapper, weights = (
        mission.settings,
        Mapper(mission.floor, mission.settings.mapping_range),
        mission.weights_as_given,
    )
    tracks = {robot.name: [Waypoint(0.0, 0.0, *robot.start)] for robot in mission.robots}
    goals, visited, busy = {}, [], set(tracks)
    mapper.scan(robot.start for robot in mission.robots)
    while busy:
        name = min(sorted(busy), key=lambda each: tracks[each][-1].leave)
        track, lattice = tracks[name], Lattice(mapper.map(), settings.robot_radius)
        metres, before = lattice.ways_from((track[-1].x, track[-1].y))

        def view(point, floor=lattice.floor):
            return floor.visible(*point, settings.sensor_range)

        is_open = lattice.is_frontier & np.isfinite(metres) & (metres > LEAST_TRIP)
        for place, reach in [
            *((each, CLAIMED) for other, each in goals.items() if other != name),
            *((each, LEAST_TRIP / 2) for each in visited),
        ]:
            is_open &= np.hypot(*(lattice.points - place).T) > reach
        if is_open.any():
            goal = np.flatnonzero(is_open)[metres[is_open].argmin()]
        else:
            nodes = np.flatnonzero(np.isfinite(metres))[::25]
            gains = np.array([weights.take(view(lattice.points[node])).sum() for node in nodes])
            goal = nodes[(gains / (metres[nodes] / settings.speed + settings.search_time)).argmax()]
        goals[name] = lattice.points[goal]
        visited.append(goals[name])
        way = lattice.way_to(goal, before, settings.robot_radius)
        best = np.argmax([weights.take(view(point)).sum() for point in way])
        for index, (x, y) in enumerate(way.tolist()):
            arrival = track[-1].leave + math.dist((x, y), (track[-1].x, track[-1].y)) / settings.speed
            looks = index == best
            if (leave := arrival + settings.search_time * looks) > settings.budget:
                busy.remove(name)
                break
            track.append(Waypoint(arrival, leave, x, y, 0.0, looks))
            mapper.scan([(x, y)])
            if looks:
                weights.ravel()[view((x, y), mission.floor)] = 0
    paths = [RobotPath(name, tuple(track)) for name, track in tracks.items()]
    return detection_along(mission.floor, mission.weights, paths, mission.robots, settings).chance
