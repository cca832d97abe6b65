"""The search on one group's location graph, which gives the viewpoint search its first plans."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.bookings import book_in_turn
from fractal_search_planner.mission.location_graph import LocationGraph
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup
from fractal_search_planner.mission.stops import Stops
from fractal_search_planner.search.decomposition.territories import order_along
from fractal_search_planner.search.solver import Solution


@dataclass(frozen=True)
class GraphSearch:
    """There is a solution for each share of the budgets that was asked for, and maybe one with fewer rides."""

    group: RobotGroup
    graph: LocationGraph
    solutions: list[Solution]
    rivals: Sequence[Sequence[Sequence[int]]] = ()

    @property
    def plans(self) -> list[Sequence[Sequence[int]]]:
        """In each, the vertices that each robot searches."""
        return [*([route.searched for route in each.routes] for each in self.solutions), *self.rivals]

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
        rows = zip(self.group.robots, self.plans[number % len(self.plans)], self.group.starts, strict=True)
        return {robot.name: self.graph.stops_of(searched, start) for robot, searched, start in rows}

    def waits(self) -> list[float | None]:
        """Each robot's seconds of waiting for lifts, or None if it takes no lift."""
        tours = [(self.group, index, stops) for index, stops in enumerate(self.stops(0).values())]
        journeys = book_in_turn(tours)
        return [
            each.wait if each.first_ride_at < math.inf else None
            for each in (journeys[r.name] for r in self.group.robots)
        ]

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
    twice = any(group.robots[index].return_to_start or group.robots[index].floor for index in unplaced)
    may_queue = bool(group.roadmap.rides) and len(group.robots) > 1
    rivals = _affordable_rivals(graph, effort.share(tuning.RIVALS_SHARE))
    for_rivals, effort = effort.share(tuning.RIVALS_SHARE), effort.share(1 - tuning.RIVALS_SHARE * bool(rivals))
    effort = effort.share(1 / (len(budget_shares) + twice + may_queue))
    first = graph.solve(effort, earlier, budget_shares[0])
    for index in unplaced:
        searched = first.routes[index].searched or (0,)
        vertex = searched[len(searched) // 2 if group.robots[index].return_to_start else 0]
        group.place(index, graph.nodes[vertex], taken)
        taken.append((group.to_world([group.starts[index]])[0], group.radius))
    others = [graph.solve(effort, earlier, share) for share in budget_shares[not twice :]]
    search = GraphSearch(group, graph, others if twice else [first, *others])
    if may_queue and max(filter(None, waits := search.waits()), default=0.0) > tuning.NOTABLE_WAIT:
        search.solutions.append(graph.solve_with_waits(effort, search.solution, waits))
    return replace(search, rivals=_rivals_of(graph, search.solution, rivals, for_rivals))


def _affordable_rivals(graph: LocationGraph, effort: Effort) -> int:
    each = tuning.RIVAL_ITERATIONS + tuning.RIVAL_ITERATIONS_PER_STOP * graph.expected_stops
    return int(min(effort.work / each, tuning.MOST_RIVALS) / effort.chains) * effort.chains


def _rivals_of(graph: LocationGraph, first: Solution, count: int, effort: Effort) -> list[list[list[int]]]:
    timer, turns = effort.start(), count // effort.chains

    def solve(number: int) -> list[list[int]]:
        seconds = timer.left(1 / max(turns - number // effort.chains, 1)).time_limit
        own = replace(effort.share(1 / count), time_limit=seconds, seed=(effort.seed + number) % 2**53, threads=1)
        return graph.rival_of(first, own)

    return effort.in_parallel(solve, range(count))
