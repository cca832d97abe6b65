"""`solve` for networkx graphs, with results in the graph's own node names."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import as_count
from fractal_search_planner.search.conversion import NamedProblem, Numbering, amount, as_tuple, build_problem
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.partition import members_of
from fractal_search_planner.search.decomposition.tree import build_tree
from fractal_search_planner.search.moving.solver import solve_moving
from fractal_search_planner.search.problem import Indices
from fractal_search_planner.search.solver import solve_problem

if TYPE_CHECKING:
    import networkx

Partition = str | Mapping[Any, Hashable] | Iterable[Iterable[Hashable]]


@dataclass(frozen=True)
class SearchRoute:
    """One robot's walk, the nodes that it searches on the way, and what it pays."""

    vertices: tuple[Hashable, ...]
    searched: tuple[Hashable, ...]
    cost: float


@dataclass(frozen=True)
class SearchResult:
    """A route for each robot. `lower_bound` <= `reward` <= the best possible reward <= `upper_bound`.

    `parts` are one tier of the decomposition. `territories` hold the nodes that are left to each robot: those that it
    searches, and those around them. `notes` are sentences for the user.
    """

    reward: float
    lower_bound: float
    upper_bound: float
    routes: tuple[SearchRoute, ...]
    parts: tuple[tuple[Hashable, ...], ...] = field(repr=False)
    notes: tuple[str, ...] = ()
    territories: tuple[tuple[Hashable, ...], ...] = field(default=(), repr=False)

    @property
    def gap(self) -> float:
        """The share of the upper bound that the plan leaves. Zero proves that the plan is the best."""
        return max(1 - self.reward / self.upper_bound, 0.0) if self.upper_bound else 0.0


def solve(
    graph: "networkx.Graph[Any]",
    robots: Sequence[Mapping[str, Any]] | None = None,
    *,
    pass_through: bool | None = None,
    o_max: int | None = None,
    target: Mapping[str, Any] | None = None,
    method: str = "refined",
    time_limit: float = Effort.time_limit,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 0,
    cancel: Event | None = None,
    previous: SearchResult | None = None,
    levels: int | None = None,
    branching: int | Sequence[int] = (),
    allocations: float | Sequence[float | Sequence[float]] = (),
    occupancy: int | None = None,
    partition: Partition | None = None,
) -> SearchResult:
    """Plan a team's search of a graph whose edges have a `cost`, and whose nodes have a `reward` and a `cost`.

    docs/graphs.md has examples, and says more about each argument.

    Args:
        graph: Any networkx graph, directed or not.
        robots: `{"budget": ..., "start": ..., "end": ...}` for each robot. A missing start or end is free.
            This, `pass_through`, `o_max` and `target` default to the graph's attributes of those names.
        pass_through: Whether a robot may pass a node without searching it, and so without paying its cost.
        o_max: The most robots that may search one node.
        target: `{"stay": ...}` for one that moves. Budgets then count periods, costs are not used, and a robot may
            have a `detection_probability`.
        method: "refined", "fractal" for the decomposition alone, or "exact" for small problems.
        time_limit: Seconds of search. A first plan is finished even if it takes longer.
        iterations: An amount of work in place of the time limit. With the same `seed`, the result repeats exactly.
        seed: For the random choices.
        threads: How many to use; 0 uses every core.
        cancel: Set it from any thread to end the search with the best plan so far.
        previous: An earlier result, whose stops are one more start for refinement.
        levels: The depth of the paper's recursion. This and the rest are chosen automatically if left out.
        branching: The number of parts at each tier, from the top down.
        allocations: The costs at which each part is searched, for each tier from the top down.
        occupancy: The most robots that search one part.
        partition: Your own parts: a node attribute's name, a mapping from nodes to labels, or groups of nodes.

    Raises:
        InputError: The graph or an argument cannot be used. It is a `ValueError`, and names the cause.
    """
    if not hasattr(graph, "is_directed"):
        raise InputError(f"the graph must be a networkx graph, not {quoted(graph)}")
    given = {"robots": robots, "pass_through": pass_through, "o_max": o_max, "target": target}
    settings = graph.graph | {key: value for key, value in given.items() if value is not None}
    nodes, edges = graph.nodes, graph.edges(data=True)
    named = build_problem(list(nodes), list(nodes.values()), edges, graph.is_directed(), settings)
    effort = Effort(time_limit, iterations, seed, threads, cancel or Event())
    choices = decomposition_of(named, levels, branching, allocations, occupancy, partition)
    return solve_named(named, effort, method, choices, previous)


def solve_named(
    named: NamedProblem, effort: Effort, method: str, choices: Decomposition, previous: SearchResult | None = None
) -> SearchResult:
    def names(vertices: Iterable[int]) -> tuple[Hashable, ...]:
        return tuple(map(named.names.__getitem__, vertices))

    stops = None
    if previous is not None:
        if not hasattr(previous, "routes"):
            raise InputError(f"previous must be a result of solve, not {quoted(previous)}")
        number = {name: index for index, name in enumerate(named.names)}
        stops = [[number[name] for name in route.searched if name in number] for route in previous.routes]
    if named.moving:
        timer, tree = effort.start(), build_tree(named.problem, choices)
        found = solve_moving(named.moving, tree, timer.left(), stops, method)
    else:
        found = solve_problem(named.problem, effort, stops, method=method, decomposition=choices)
    routes = tuple(SearchRoute(names(route.vertices), names(route.searched), route.cost) for route in found.routes)
    parts = tuple(names(members.tolist()) for members in members_of(found.parts))
    territories = tuple(names(np.flatnonzero(found.territories == robot).tolist()) for robot in range(len(routes)))
    return SearchResult(found.reward, found.lower_bound, found.upper_bound, routes, parts, found.notes, territories)


def decomposition_of(
    named: NamedProblem, levels: Any, branching: Any, allocations: Any, occupancy: Any, partition: Partition | None
) -> Decomposition:
    """The user's choices, checked. Numbers may be given as text."""
    choices = Decomposition(
        None if levels is None else as_count(levels, "levels"),
        [as_count(count, "branching", minimum=2) for count in _listed(branching)],
        [[amount(cost, "an allocation") for cost in _listed(tier)] for tier in _listed(allocations)],
        None if occupancy is None else as_count(occupancy, "occupancy", minimum=1),
        None if partition is None else _part_numbers(named, partition),
    )
    tiers = len(choices.branching) + (partition is not None)
    if choices.levels is not None and choices.levels < tiers:
        raise InputError(f"levels is {choices.levels}, but the partition and branching that are given need {tiers}")
    if not all(choices.allocations):
        raise InputError("allocations has an empty list")
    return choices


def _listed(value: Any) -> list[Any]:
    is_many = isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0
    return list(value) if is_many else [value]


def _part_numbers(named: NamedProblem, partition: Partition) -> Indices:
    with concerning("partition"):
        if isinstance(partition, str):
            labels = [as_tuple(own.get(partition)) for own in named.attributes]
        elif isinstance(partition, Mapping):
            labels = [as_tuple(partition.get(name)) for name in named.names]
        else:
            labels = _labels_of_groups(named, partition)
        if None in labels:
            lack = f"has no {quoted(partition)}" if isinstance(partition, str) else "is in no part"
            raise InputError(f"node {quoted(named.names[labels.index(None)])} {lack}")
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels])


def _labels_of_groups(named: NamedProblem, groups: Iterable[Iterable[Hashable]]) -> list[Hashable]:
    number_of = Numbering(named.names)
    labels: list[Hashable] = [None] * len(named.names)
    for label, group in enumerate(_listed(groups)):
        if not isinstance(group, Iterable):
            raise InputError(f"each part must be a collection of nodes, not {quoted(group)}")
        for name in group:
            if labels[number_of(name)] not in (None, label):
                raise InputError(f"node {quoted(name)} is in two parts")
            labels[number_of(name)] = label
    return labels
