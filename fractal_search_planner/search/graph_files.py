"""Reading NetworkX node-link JSON, GraphML and team orienteering files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_count, as_flag, as_number, parse_json, read_text
from fractal_search_planner.search.conversion import LARGEST_NUMBER, NamedProblem, amount, as_tuple, build_problem
from fractal_search_planner.search.graphml import as_node_link
from fractal_search_planner.search.problem import Floats, Problem, Searcher, cheapest_arcs

MOST_POINTS_ALL_JOINED = 500  # The tighter bounds need every edge.
NEIGHBOURS = 9  # of each point, if there are more


def is_orienteering(path: Path) -> bool:
    return path.suffix.lower() not in (".json", ".graphml") and read_text(path).lstrip()[:1] not in ("{", "[", "<")


def read_node_link(path: Path, robots: Any = None) -> NamedProblem:
    """From JSON or GraphML. `robots` replaces the file's own."""
    text = read_text(path)
    document = as_node_link(text, path) if text.lstrip().startswith("<") else parse_json(text, path)
    with concerning(path):
        if not isinstance(document, dict):
            raise InputError('expected node-link JSON: an object with "nodes", "edges" and "graph"')
        if "routes" in document:
            raise InputError("this is a plan, not a graph")
        refuse_unknown_keys(document, ("directed", "multigraph", "graph", "nodes", "edges", "links"))
        if "edges" in document and "links" in document:
            raise InputError('there are both "edges" and "links"; keep one')
        nodes = _objects(document, "nodes", ("id",))
        edges = _objects(document, "links" if "links" in document else "edges", ("source", "target"))
        settings = document.get("graph", {})
        if not isinstance(settings, dict):
            raise InputError(f'"graph" must be an object with "robots", not {quoted(settings)}')
        return build_problem(
            [as_tuple(node["id"]) for node in nodes],
            nodes,
            ((edge["source"], edge["target"], edge) for edge in edges),
            as_flag(document.get("directed", False), "directed"),
            settings if robots is None else settings | {"robots": robots},
        )


def _objects(document: dict[str, Any], key: str, required: tuple[str, ...]) -> list[dict[str, Any]]:
    items = document.get(key)
    if not isinstance(items, list):
        raise InputError(f'"{key}" must be a list' if key in document else f'"{key}" is missing')
    for index, item in enumerate(items):
        for field in required:
            if not isinstance(item, dict) or item.get(field) is None:
                raise InputError(f'item {index} of "{key}" has no "{field}": {quoted(item)}')
    return items


def read_orienteering(path: Path) -> NamedProblem:
    """Lines `n`, `m` and `tmax`, then `x y score` for each point. Routes run from the first point to the last."""
    text = read_text(path)
    with concerning(path):
        rows = _rows(text)
        count = as_count(_header(rows, "n", "the number of points"), "n", minimum=2)
        limits.check_limit(count, limits.MAX_VERTICES, "points")
        robots = as_count(_header(rows, "m", "the number of routes"), "m", minimum=1)
        limits.check_limit(robots, limits.MAX_ROBOTS, "robots")
        budget = amount(_header(rows, "tmax", "the length of a route"), "tmax")
        points = np.array([_point(line, cells) for line, cells in rows])
        if len(points) != count:
            raise InputError(f"n is {count}, but there are {len(points)} points")
    positions, team = points[:, :2].copy(), (Searcher(budget, 0, count - 1),) * robots
    problem = Problem(_short_edges(positions), points[:, 2:].copy(), np.zeros((count, 1)), team, True, positions)
    return NamedProblem(problem, range(count), [{"x": x, "y": y} for x, y in positions.tolist()])


def _short_edges(positions: Floats) -> csr_matrix:
    """To each point's nearest, and along the order of a k-d tree, which joins the clusters."""
    count, index = len(positions), KDTree(positions)
    nearest = index.query(positions, count if count <= MOST_POINTS_ALL_JOINED else NEIGHBOURS + 1)[1]
    one = np.r_[np.repeat(np.arange(count), nearest.shape[1]), index.indices[:-1]]
    other = np.r_[nearest.ravel(), index.indices[1:]]
    lengths = np.hypot(*(positions[one] - positions[other]).T)
    return cheapest_arcs(np.r_[one, other], np.r_[other, one], np.r_[lengths, lengths], count)


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line that has any. Commas part cells only if nothing else does; else they are decimal."""
    separator = r"[;,\s]" if re.match(r"""[\s,]*["']?[nN]["']?\s*,""", text) else r"[;\s]"
    for number, line in enumerate(text.split("\n"), 1):
        if cells := [bare for cell in re.split(separator, line) if (bare := cell.strip("\"'"))]:
            yield number, cells


def _header(rows: Iterator[tuple[int, list[str]]], key: str, meaning: str) -> str:
    line, cells = next(rows, (0, []))
    if len(cells) != 2 or cells[0].lower() != key:
        found = f"line {line} is {quoted(' '.join(cells))}" if cells else "the file ends"
        raise InputError(
            f"not node-link JSON, GraphML or team orienteering: expected '{key}' and {meaning}, but {found}"
        )
    return cells[1]


def _point(line: int, cells: list[str]) -> tuple[float, float, float]:
    with concerning(f"line {line}"):
        if len(cells) != 3:
            raise InputError(f"expected x, y and a score, not {quoted(' '.join(cells))}")
        x, y = (as_number(cell, name, -LARGEST_NUMBER, LARGEST_NUMBER) for cell, name in zip(cells, "xy", strict=False))
        return x, y, amount(cells[2], "the score")
