"""A group's cells as a graph, and the plan on that graph as stops for each robot."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from fractal_search_planner.core import limits
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.cells import join_neighbours
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.map_cache import Layout
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup, Stops
from fractal_search_planner.search.decomposition.tree import PartTree, build_tree, update_tree
from fractal_search_planner.search.problem import GraphRoute, Problem, Searcher, cheapest_arcs
from fractal_search_planner.search.solver import AUTOMATIC, Solution, solve_problem

SLIVER = 0.05  # A cell with less than this share of a typical one's area and weight is left to the footprints.
TYPICAL_TURN = math.pi / 3
CROSS_LANE_COST = 1.15  # A sweep that turns misses the corner of its cell, so long straight lanes are favoured.


class LocationGraph:
    """A vertex for each cell and for each start and home. `nodes` are their places on the roadmap."""

    def __init__(self, group: RobotGroup, earlier: Layout | None = None) -> None:
        self._group, cells = group, group.cells
        kept = cells.areas >= SLIVER * _typical(cells.areas)
        kept |= cells.weights > SLIVER * _typical(cells.weights)
        self.nodes = np.union1d(cells.stops[kept], group.roadmap.places).astype(np.intc)
        limits.check_limit(len(self.nodes), limits.MAX_VERTICES, "vertices")
        self._reward = np.zeros((len(self.nodes), 1))
        self._reward[np.searchsorted(self.nodes, cells.stops[kept]), 0] = cells.weights[kept]

        one, other, pixels = join_neighbours(group.roadmap, self.nodes)
        seconds = pixels * group.unit_times.per_pixel
        if group.sweeps:
            across, up = np.abs(group.roadmap.points[self.nodes[one]] - group.roadmap.points[self.nodes[other]]).T
            lanes_run_across = group.floor.frame.width >= group.floor.frame.height
            seconds[(up if lanes_run_across else across) > 0.5 * pixels] *= CROSS_LANE_COST
        self.edge_count = len(seconds)
        self._edges = cheapest_arcs(np.r_[one, other], np.r_[other, one], np.r_[seconds, seconds], len(self.nodes))
        self.tree = self._tree_from(earlier)

    @property
    def layout(self) -> Layout:
        return Layout(self._group.cells, self.nodes, self._edges, self.tree)

    def problem(self) -> Problem:
        group = self._group
        robots = tuple(
            Searcher(robot.budget, self._vertex_at(start), self._vertex_at(home))
            for robot, start, home in zip(group.robots, group.starts, group.homes, strict=True)
        )
        search_cost = group.unit_times.per_search + TYPICAL_TURN * group.unit_times.per_radian
        return Problem(self._edges, self._reward, np.full_like(self._reward, search_cost), robots, pass_through=True)

    def solve(self, effort: Effort, earlier: Sequence[Stops] | None) -> Solution:
        previous = None
        if earlier is not None:
            index = KDTree(self._group.roadmap.points[self.nodes])
            previous = [index.query(self._group.roadmap.points[[n for n, _ in stops]])[1].tolist() for stops in earlier]
        return solve_problem(self.problem(), effort, previous, tree=self.tree)

    def stops_of(self, route: GraphRoute, start: int) -> Stops:
        group = self._group
        if not group.sweeps:
            return [(int(self.nodes[vertex]), True) for vertex in route.searched]
        leg_finder = LegFinder(group.roadmap)
        visited = [start, *self.nodes[list(route.searched)]]
        bends = [start] + [bend for leg in pairwise(visited) for bend in leg_finder.leg(*leg)[1:]]
        return looks_along(group, group.roadmap.points[bends])

    def _tree_from(self, earlier: Layout | None) -> PartTree:
        roadmap = self._group.roadmap
        if earlier is None or roadmap.renumbering is None:
            return build_tree(self.problem(), AUTOMATIC)
        vertex_then = np.full(len(roadmap.points) + 1, -1)  # The last entry serves the nodes that are gone.
        vertex_then[roadmap.renumbering[earlier.nodes]] = np.arange(len(earlier.nodes))
        return update_tree(earlier.tree, earlier.edges, self.problem(), vertex_then[self.nodes])

    def _vertex_at(self, node: int) -> int | None:
        if node == NO_NODE:
            return None
        points = self._group.roadmap.points
        return int(np.hypot(*(points[self.nodes] - points[node]).T).argmin())


def looks_along(group: RobotGroup, pixels: Floats) -> Stops:
    """Stops that take no time, close enough together for their footprints to make up the strip along a polyline."""
    step = max(group.reach / 2, group.roadmap.spacing)
    legs = [np.linspace(a, b, max(round(math.dist(a, b) / step), 1) + 1)[1:] for a, b in pairwise(pixels)]
    return [(int(node), True) for node in group.nearest_stops(np.vstack([pixels[:1], *legs]))]


def _typical(amounts: Floats) -> float:
    """The amount in the cell that a random unit of it lies in, on average."""
    return float(amounts @ (amounts / amounts.sum())) if amounts.any() else 0.0
