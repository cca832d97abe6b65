"""The search on one group's location graph, which gives the viewpoint search its first plans."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.location_graph import LocationGraph
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup
from fractal_search_planner.mission.stops import Stops
from fractal_search_planner.search.decomposition.territories import order_along
from fractal_search_planner.search.solver import Solution


@dataclass(frozen=True)
class GraphSearch:
    """There is a solution for each share of the budgets that was asked for."""

    group: RobotGroup
    graph: LocationGraph
    solutions: list[Solution]

    @property
    def solution(self) -> Solution:
        return self.solutions[0]

    @property
    def has_time_to_spare(self) -> bool:
        """Whether the robots could search every cell until next to nothing is left in it."""
        sensor = self.group.sensor
        miss = 1 - sensor.mean_chance
        passes = math.log(tuning.LEAST_PRICE, miss) if 0 < miss < 1 else 1.0
        needed = max(passes, 1.0) * sum(route.cost for route in self.solution.routes)
        return needed < tuning.SPARE_BELOW * sum(robot.budget for robot in self.graph.problem().robots)

    def stops(self, number: int) -> dict[str, Stops]:
        rows = zip(self.group.robots, self.solutions[number].routes, self.group.starts, strict=True)
        return {robot.name: self.graph.stops_of(route, start) for robot, route, start in rows}

    def names_by_place(self, seed: int) -> list[str]:
        """Robots that search near each other are together."""
        middles = [(route.searched or (0,))[len(route.searched) // 2] for route in self.solution.routes]
        order = order_along(self.graph.tree, np.array(middles), np.random.default_rng(seed))
        return [self.group.robots[index].name for index in order]


def search_graph(
    group: RobotGroup,
    graph: LocationGraph,
    effort: Effort,
    budget_shares: Sequence[float],
    earlier: Sequence[Stops] | None,
    taken: list[tuple[Floats, float]],
) -> GraphSearch:
    """Starts that are chosen here keep clear of the (position, radius) in `taken`, and are added to it."""
    unplaced = [index for index, start in enumerate(group.starts) if start == NO_NODE]
    # The graph has no way to say "end wherever you began", so such a robot is placed by a first, open solve.
    twice = any(group.robots[index].return_to_start for index in unplaced)
    effort = effort.share(1 / (len(budget_shares) + twice))
    first = graph.solve(effort, earlier, budget_shares[0])
    for index in unplaced:
        searched = first.routes[index].searched or (0,)
        vertex = searched[len(searched) // 2 if group.robots[index].return_to_start else 0]
        group.place(index, graph.nodes[vertex], taken)
        taken.append((group.to_world([group.starts[index]])[0], group.radius))
    others = [graph.solve(effort, earlier, share) for share in budget_shares[not twice :]]
    return GraphSearch(group, graph, others if twice else [first, *others])
