"""A group's cells as a graph, and the plan on that graph as stops for each robot."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from fractal_search_planner.core import limits
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.cells import join_neighbours
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.maps.rides import Ride
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.map_cache import Layout
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup, UnitTimes
from fractal_search_planner.mission.stops import Stop, Stops
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.bounds.tightening import UpperBound
from fractal_search_planner.search.decomposition.tree import PartTree, build_tree, update_tree
from fractal_search_planner.search.problem import Problem, Searcher, cheapest_arcs
from fractal_search_planner.search.refinement import refine
from fractal_search_planner.search.solver import AUTOMATIC, Solution, solve_problem

SLIVER = 0.05  # A cell with less than this share of a typical one's area and weight is left to the footprints.
TYPICAL_TURN = math.pi / 3
NEARLY_ALIKE = 1.02  # Robots whose times are this close to being in proportion are planned and bounded in one go.
CROSS_LANE_COST = 1.15  # A sweep that turns misses the corner of its cell, so long straight lanes are favoured.


class LocationGraph:
    """A vertex for each cell and for each start and home. `nodes` are their places on the roadmap.

    Costs are in the seconds of the group's first robot, and the others' budgets are converted to those.
    """

    def __init__(self, group: RobotGroup, earlier: Layout | None = None) -> None:
        self._group, cells = group, group.cells
        kept = cells.areas >= SLIVER * _typical(cells.areas)
        kept |= cells.weights > SLIVER * _typical(cells.weights)
        places = [node for node in (*group.starts, *group.homes) if node != NO_NODE]
        rides = [ride for ride in group.roadmap.rides or () if group.is_reachable[ride.start.node]]
        places += [ride.start.node for ride in rides]
        self.nodes = np.union1d(cells.stops[kept], places).astype(np.intc)
        if headings := group.roadmap.headings:  # The graph does not tell which way round a robot stands.
            self.nodes = self.nodes[
                np.sort(np.unique(np.minimum(self.nodes, headings.twins[self.nodes]), return_index=True)[1])
            ]
        limits.check_limit(len(self.nodes), limits.MAX_VERTICES, "vertices")
        self._reward = np.zeros((len(self.nodes), 1))
        stops = cells.stops[kept]
        if headings:
            stops = np.where(np.isin(stops, self.nodes), stops, headings.twins[stops])
        np.add.at(self._reward[:, 0], np.searchsorted(self.nodes, stops), cells.weights[kept])

        one, other, pixels = join_neighbours(group.roadmap, self.nodes)
        seconds = pixels * group.unit_times[0].per_pixel
        self._typical_pixels = float(np.median(pixels)) if len(pixels) else 1.0
        if group.sweeps:
            across, up = np.abs(group.roadmap.points[self.nodes[one]] - group.roadmap.points[self.nodes[other]]).T
            lanes_run_across = group.floor.frame.width >= group.floor.frame.height
            seconds[(up if lanes_run_across else across) > 0.5 * pixels] *= CROSS_LANE_COST
        self.edge_count = len(seconds) + len(rides) // 2
        self._edges = cheapest_arcs(np.r_[one, other], np.r_[other, one], np.r_[seconds, seconds], len(self.nodes))
        self._rides = self._ride_arcs(rides, np.ones(len(rides)))
        if group.roadmap.rides:
            self._edges += self._ride_arcs(rides, np.array(list(map(group.roadmap.rides.usual_seconds, rides))))
        self.tree = self._tree_from(earlier)

    @property
    def layout(self) -> Layout:
        return Layout(self._group.cells, self.nodes, self._edges, self.tree)

    def problem(self, budget_share: float = 1.0) -> Problem:
        """With a typical cost for searching a cell, and budgets that let each robot search about as many as it can."""
        return self._problem(*self._typical_costs(), budget_share)

    def solve_with_waits(self, effort: Effort, first: Solution, waits: Sequence[float | None]) -> Solution:
        """Again, given each robot's wait for lifts, or None if it takes none. Its bounds then say nothing.

        Each ride costs the mean wait, which makes fewer robots queue. The budgets make up each one's difference.
        """
        problem, mean = self.problem(), float(np.mean([each for each in waits if each is not None]))
        robots = tuple(
            robot if wait is None else replace(robot, budget=max(robot.budget + mean - wait, 0.0))
            for robot, wait in zip(problem.robots, waits, strict=True)
        )
        problem = replace(problem, edges=self._edges + mean * self._rides, robots=robots)
        return solve_problem(problem, effort, [list(route.searched) for route in first.routes], tree=self.tree)

    def rival_of(self, first: Solution, effort: Effort) -> list[list[int]]:
        """The vertices that each robot searches if the rewards are upset, part by part.

        Cells only hint at what stops can see, so the best plan on the graph is often not the best to start from.
        """
        problem, rng = self.problem(), np.random.default_rng(effort.seed)
        luck = rng.lognormal(0, tuning.RIVAL_NOISE, len(self.nodes))[first.parts, None]
        stops = [route.searched for route in first.routes]
        return refine(replace(problem, reward=problem.reward * luck), self.tree, [stops], effort)

    @property
    def expected_stops(self) -> float:
        seconds = self._typical_costs()[0] + self._typical_pixels * self._group.unit_times[0].per_pixel
        return min(sum(robot.budget for robot in self.problem().robots) / seconds, len(self.nodes)) + 1

    def solve(self, effort: Effort, earlier: Sequence[Stops] | None, budget_share: float = 1.0) -> Solution:
        """The upper bound is on the weight of the cells that the robots look at, whatever their sensor and speeds."""
        previous = self._vertices_of(earlier)
        (search_cost, slowness), (least_cost, least_slowness) = self._typical_costs(), self._least_costs()
        relaxed = self._problem(least_cost, least_slowness)
        if budget_share == 1 and search_cost == least_cost and (slowness <= NEARLY_ALIKE * least_slowness).all():
            return solve_problem(relaxed, effort, previous, tree=self.tree)
        solution = solve_problem(self.problem(budget_share), effort, previous, tree=self.tree)
        return replace(
            solution, upper_bound=max(UpperBound(Relaxation(relaxed), solution.parts).value, solution.reward)
        )

    def stops_of(self, searched: Sequence[int], start: int) -> Stops:
        group = self._group
        stops = group.feasible(start, [Stop.all_round(int(self.nodes[each]), group.sensor) for each in searched])
        if not group.sweeps:
            return stops
        leg_finder, visited = LegFinder(group.roadmap), [start, *(stop.node for stop in stops)]
        bends = [start] + [bend for leg in pairwise(visited) for bend in leg_finder.leg(*leg)[1:]]
        return group.feasible(start, looks_along(group, group.roadmap.points[bends]))

    def weights_left_by(self, solution: Solution) -> Floats:
        """The group's weights, after one look at each cell that the solution searches."""
        group = self._group
        missed = np.ones(len(group.roadmap.points) + 1)  # The last entry serves the pixels that no stop sees.
        searched = [vertex for route in solution.routes for vertex in route.searched]
        missed[self.nodes[searched]] = 1 - group.sensor.mean_chance
        return group.weights * missed[group.cells.owners]

    def _ride_arcs(self, rides: Sequence[Ride], seconds: Floats) -> csr_matrix:
        ends = np.searchsorted(self.nodes, np.reshape([(each.start.node, each.end.node) for each in rides], (-1, 2)))
        return csr_matrix((seconds, tuple(ends.T)), self._edges.shape)

    def _vertices_of(self, earlier: Sequence[Stops] | None) -> list[list[int]] | None:
        if earlier is None:
            return None
        points = self._group.roadmap.points
        index = KDTree(points[self.nodes])
        return [index.query(points[[stop.node for stop in stops]])[1].tolist() for stops in earlier]

    def _problem(self, search_cost: float, slowness: Floats, budget_share: float = 1.0) -> Problem:
        group = self._group
        robots = tuple(
            Searcher(budget_share * robot.budget / factor, self._vertex_at(start), self._vertex_at(home))
            for robot, factor, start, home in zip(
                group.robots, slowness.tolist(), group.starts, group.homes, strict=True
            )
        )
        return Problem(self._edges, self._reward, np.full_like(self._reward, search_cost), robots, pass_through=True)

    def _typical_costs(self) -> tuple[float, Floats]:
        """The cost of searching a cell, and how many times as long each robot takes over a usual leg and cell."""
        sensor, unit_times = self._group.sensor, self._group.unit_times
        sweep = tuning.TYPICAL_SWEEP * sensor.turn_to_see_all
        searches = np.array([_search_seconds(times, 1 + sweep / sensor.turn_per_look, sweep) for times in unit_times])
        seconds = searches + [self._typical_pixels * times.per_pixel for times in unit_times]
        return float(searches[0]), seconds / seconds[0]

    def _least_costs(self) -> tuple[float, Floats]:
        """The same for a single look, and on whatever route suits the robot best."""
        searches = np.array([_search_seconds(times, 1, 0) for times in self._group.unit_times])
        per_pixel = np.array([times.per_pixel for times in self._group.unit_times])
        if not searches.all():
            return 0.0, per_pixel / per_pixel[0]
        return float(searches[0]), np.minimum(per_pixel / per_pixel[0], searches / searches[0])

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
    counts = np.rint(np.hypot(*np.diff(pixels, axis=0).T) / step).clip(min=1).astype(int)
    if building := group.floor.building:
        counts[np.diff(building.levels_at(group.floor.frame.to_world(pixels))) != 0] = 1
    legs = [np.linspace(a, b, count + 1)[1:] for (a, b), count in zip(pairwise(pixels), counts, strict=True)]
    return [Stop(int(node), 1) for node in group.nearest_stops(np.vstack([pixels[:1], *legs]))]


def _search_seconds(times: UnitTimes, looks: float, sweep: float) -> float:
    return looks * times.per_search + (sweep + TYPICAL_TURN) * times.per_radian


def _typical(amounts: Floats) -> float:
    """The amount in the cell that a random unit of it lies in, on average."""
    return float(amounts @ (amounts / amounts.sum())) if amounts.any() else 0.0
