"""From a user's nodes, edges and robots, with any names, to a checked problem on numbered vertices."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_count, as_flag, as_number
from fractal_search_planner.search.moving.problem import NOWHERE, MovingProblem, transitions_on
from fractal_search_planner.search.problem import Floats, Indices, Problem, Searcher, cheapest_arcs

Attributes = Mapping[str, Any]
LARGEST_NUMBER = 1e100  # So that sums and products stay finite.
MAX_TABLE_ENTRIES = 20_000_000


@dataclass(frozen=True, eq=False)
class NamedProblem:
    """A problem with its vertices' names and attributes. If the target is `moving`, `problem` only gives the graph."""

    problem: Problem
    names: Sequence[Hashable]
    attributes: Sequence[Attributes]
    moving: MovingProblem | None = None


class Numbering:
    def __init__(self, names: Sequence[Hashable]) -> None:
        self._numbers = {name: number for number, name in enumerate(names)}
        if len(self._numbers) < len(names):
            twice = next(name for number, name in enumerate(names) if self._numbers[name] != number)
            raise InputError(f"node {quoted(twice)} is listed twice")

    def __call__(self, name: Any) -> int:
        """A number in quotes finds the node without them, and the other way round."""
        try:
            return self._numbers[name]
        except (KeyError, TypeError):
            pass
        spellings: list[Hashable] = [str(name)] if isinstance(name, int) else []
        if isinstance(name, list):  # JSON has no tuples.
            spellings.append(as_tuple(name))
        elif isinstance(name, str) and name.strip().removeprefix("-").isdecimal() and len(name) < 20:
            spellings.append(int(name))
        for spelling in spellings:
            if spelling in self._numbers:
                return self._numbers[spelling]
        raise InputError(f"there is no node {quoted(name)}")


def as_tuple(name: Any, depth: int = 0) -> Hashable:
    if isinstance(name, dict) or (isinstance(name, float) and not math.isfinite(name)) or depth > limits.MAX_NESTING:
        raise InputError(f"a node's id must be a number, a text or a list of these, not {quoted(name)}")
    return tuple(as_tuple(item, depth + 1) for item in name) if isinstance(name, list) else name


def build_problem(
    names: Sequence[Hashable],
    attributes: Sequence[Attributes],
    edges: Iterable[tuple[Any, Any, Attributes]],
    directed: bool,
    settings: Attributes,
) -> NamedProblem:
    """`settings` holds the graph's own attributes: `robots`, `pass_through`, `o_max` and `target`."""
    if not names:
        raise InputError("the graph has no nodes")
    limits.check_limit(len(names), limits.MAX_VERTICES, "vertices")
    _refuse_misspelt(settings, ("robots", "pass_through", "o_max"), "the graph")
    _refuse_misspelt({key for own in attributes for key in own}, ("reward", "cost"), "the nodes")
    number_of = Numbering(names)
    if isinstance(settings.get("target"), Mapping):
        return _with_moving_target(names, attributes, edges, directed, settings, number_of)
    if settings.get("target") is not None:
        raise InputError(
            f'target must be like {{"stay": 0.6}}, not {quoted(settings["target"])}; '
            "leave it out for one that stands still"
        )
    robots = _robots(settings.get("robots"), number_of, ("budget", "start", "end", "name"))
    o_max = len(robots)
    if settings.get("o_max") is not None:
        o_max = min(o_max, as_count(settings["o_max"], "o_max", minimum=1))
    reward, cost = (_by_occupancy(names, attributes, key, o_max) for key in ("reward", "cost"))
    columns = max(reward.shape[1], cost.shape[1])
    reward, cost = (np.pad(table, ((0, 0), (0, columns - table.shape[1])), mode="edge") for table in (reward, cost))
    ends, costs = _arcs(edges, directed, number_of)
    pass_through = as_flag(settings.get("pass_through") or False, "pass_through")
    matrix = cheapest_arcs(ends[:, 0], ends[:, 1], costs, len(names))
    return NamedProblem(Problem(matrix, reward, cost, robots, pass_through), names, attributes)


def _with_moving_target(
    names: Sequence[Hashable],
    attributes: Sequence[Attributes],
    edges: Iterable[tuple[Any, Any, Attributes]],
    directed: bool,
    settings: Attributes,
    number_of: Numbering,
) -> NamedProblem:
    with concerning("target"):
        refuse_unknown_keys(settings["target"], ("stay",))
        if "stay" not in settings["target"]:
            raise InputError('it needs "stay", the chance that it stays where it is for a period')
        stay = as_number(settings["target"]["stay"], "stay", 0, 1)
    given, size = settings.get("robots"), len(names)
    robots = _robots(given, number_of, ("budget", "start", "end", "name", "detection_probability"))
    periods, detection = [], []
    for index, (robot, own) in enumerate(zip(robots, given or (), strict=True)):
        with concerning(f"robot {index}"):
            if robot.end is not None:
                raise InputError("it cannot have an end when the target moves")
            periods.append(as_count(robot.budget, "its budget, in periods,", maximum=limits.MAX_PERIODS))
            detection.append(as_number(own.get("detection_probability", 1), "detection_probability", 0, 1))
    limits.check_limit(size * max(periods), MAX_TABLE_ENTRIES, "vertices times periods")
    reward = _by_occupancy(names, attributes, "reward", 2)
    if reward.shape[1] > 1:
        raise InputError("a reward cannot be a list when the target moves; it is the chance that the target is there")
    ends, costs = _arcs(((source, target, {"cost": 1}) for source, target, _ in edges), directed, number_of)
    starts = np.array([NOWHERE if robot.start is None else robot.start for robot in robots])
    moving = MovingProblem(
        transitions_on(ends[:, 0], ends[:, 1], size, stay),
        reward[:, 0].copy(),
        np.ones(size),
        starts,
        np.array(periods, np.intc),
        np.array(detection),
    )
    graph = Problem(cheapest_arcs(ends[:, 0], ends[:, 1], costs, size), reward, np.zeros_like(reward), robots)
    return NamedProblem(graph, names, attributes, moving)


def _refuse_misspelt(given: Iterable[Any], known: Sequence[str], owner: str) -> None:
    """Graphs may carry attributes of their own, but one that is nearly a missing one of ours is a slip."""
    keys = {key for key in given if isinstance(key, str)}
    for missing in sorted(set(known) - keys):
        for key in sorted(keys):
            if get_close_matches(key.lower(), [missing], cutoff=0.85):
                raise InputError(f"{owner}: unknown key {quoted(key)}; did you mean '{missing}'?")


def _robots(given: Any, number_of: Numbering, keys: Sequence[str]) -> tuple[Searcher, ...]:
    if not isinstance(given, list | tuple) or not given:
        raise InputError(
            'the graph needs "robots": a list with a {"budget", "start", "end"} for each robot (or --robots)'
        )
    limits.check_limit(len(given), limits.MAX_ROBOTS, "robots")
    robots = []
    for index, robot in enumerate(given):
        with concerning(f"robot {index}"):
            if not isinstance(robot, Mapping):
                raise InputError(f'expected {{"budget", "start", "end"}}, not {quoted(robot)}')
            refuse_unknown_keys(robot, keys)
            if "budget" not in robot:
                raise InputError("it has no budget")
            start, end = (None if robot.get(key) is None else number_of(robot[key]) for key in ("start", "end"))
            robots.append(Searcher(amount(robot["budget"], "budget"), start, end))
    return tuple(robots)


def amount(value: Any, name: str) -> float:
    if type(value) in (float, int) and 0 <= value <= LARGEST_NUMBER:  # Millions of values take this short cut.
        return float(value)
    return as_number(value, name, 0, LARGEST_NUMBER)


def _by_occupancy(names: Sequence[Hashable], attributes: Sequence[Attributes], key: str, o_max: int) -> Floats:
    """A row for each node. A number holds for every occupancy, and so does a list's last for those beyond it."""
    single, lists = np.zeros(len(names)), {}
    for index, own in enumerate(attributes):
        value = own.get(key, 0)
        try:
            if not isinstance(value, list | tuple) and getattr(value, "ndim", 0) == 0:
                single[index] = amount(value, key)
            elif len(value) == 0:
                raise InputError(f"{key} is an empty list")
            else:
                lists[index] = [amount(item, key) for item in value][:o_max]
        except InputError as error:
            raise InputError(f"node {quoted(names[index])}: {error}") from error
    columns = max(map(len, lists.values()), default=1)
    limits.check_limit(len(names) * columns, MAX_TABLE_ENTRIES, "vertices times occupancies")
    table = np.repeat(single[:, None], columns, axis=1)
    for index, values in lists.items():
        table[index] = values + values[-1:] * (columns - len(values))
    return table


def _arcs(edges: Iterable[tuple[Any, Any, Attributes]], directed: bool, number_of: Numbering) -> tuple[Indices, Floats]:
    ends: list[int] = []
    costs = []
    for source, target, own in edges:
        try:
            if "cost" not in own:
                raise InputError("it has no cost" + (f", only {quoted(list(own))}" if own else ""))
            ends += number_of(source), number_of(target)
            costs.append(amount(own["cost"], "cost"))
        except InputError as error:
            raise InputError(f"the edge from {quoted(source)} to {quoted(target)}: {error}") from error
    pairs = np.array(ends, np.intc).reshape(-1, 2)
    return (pairs, np.array(costs, float)) if directed else (np.vstack([pairs, pairs[:, ::-1]]), np.tile(costs, 2))
