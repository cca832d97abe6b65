"""A picture of a graph's search: the partition on one side, the rewards and routes on the other."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fractal_search_planner.search.conversion import NamedProblem, Numbering
from fractal_search_planner.search.library import SearchResult
from fractal_search_planner.search.problem import Floats, Indices, Problem, cheapest_arcs, tails_of
from fractal_search_planner.search.shortest_paths import ShortestPaths

MOST_ARCS_DRAWN, MOST_DRAWN_PER_VERTEX = 100_000, 16
MOST_IN_LEGEND = 12
LANDMARKS = 24


def draw_search(path: Path, named: NamedProblem, result: SearchResult, name: str) -> None:
    places, number_of = _places(named), Numbering(named.names)
    width, height = np.ptp(places, axis=0) + 1e-9
    aspect = float(np.clip(height / width, 0.25, 1.3))
    wide = aspect < 0.55
    figure = Figure(figsize=(10, 20 * aspect + 1.5) if wide else (13, 6.2 * aspect + 1.3), layout="constrained")
    left, right = figure.subplots(*((2, 1) if wide else (1, 2)))
    dot = float(np.clip(22_000 / len(places), min(200_000 / len(places), 4), 90))
    for axes in (left, right):
        _draw_edges(axes, named.problem, places)

    parts = np.empty(len(places), int)
    for part, members in enumerate(result.parts):
        parts[[number_of(member) for member in members]] = part
    left.scatter(*places.T, s=dot, c=colormaps["tab20"](_colours(named.problem, parts)), linewidths=0)
    left.set_title(f"{len(result.parts):,} parts" if len(result.parts) > 1 else "not partitioned")

    reward = named.problem.reward.max(axis=1)
    top = reward.max() or 1
    right.scatter(*places.T, s=dot, c=reward, cmap="Greys", vmin=-0.2 * top, vmax=top, linewidths=0)
    right.set_title("routes from the squares, over the reward (dark is high)")
    for robot, route in enumerate(result.routes):
        walk, stops = (places[[number_of(vertex) for vertex in own]] for own in (route.vertices, route.searched))
        colour = f"C{robot % 10}"
        right.plot(*walk.T, color=colour, linewidth=min(2, 0.4 + dot / 12), label=f"robot {robot}")
        right.scatter(*stops.T, s=dot * 1.3, facecolors="none", edgecolors=colour, linewidths=0.8, zorder=3)
        right.scatter(*walk[:1].T, s=70, marker="s", color=colour, edgecolors="black", zorder=4)
    if len(result.routes) <= MOST_IN_LEGEND:
        right.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncol=6, frameon=False, fontsize="small")
    figure.suptitle(f"{name}: reward {result.reward:.4g}, at most {result.upper_bound:.4g}".replace("$", r"\$"))
    figure.savefig(path, dpi=110)


def _draw_edges(axes: Axes, problem: Problem, places: Floats) -> None:
    if problem.edges.nnz <= min(MOST_ARCS_DRAWN, MOST_DRAWN_PER_VERTEX * problem.size):
        lines = np.stack([places[tails_of(problem.edges)], places[problem.edges.indices]], axis=1)
        axes.add_collection(LineCollection(list(lines), colors="0.8", linewidths=0.6, zorder=0))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def _colours(problem: Problem, parts: Indices) -> Indices:
    """For each vertex, one of 20 colours, such that neighbouring parts differ where they can."""
    colours = np.full(parts.max() + 1, -1)
    neighbours = cheapest_arcs(
        parts[tails_of(problem.edges)], parts[problem.edges.indices], problem.edges.data, len(colours)
    )
    for part in range(len(colours)):
        used = colours[neighbours.indices[neighbours.indptr[part] : neighbours.indptr[part + 1]]]
        candidates = (2 * part + part // 10 + 2 * np.arange(10)) % 20
        colours[part] = candidates[np.argmin(np.isin(candidates // 2, used // 2))]
    return colours[parts]


def _places(named: NamedProblem) -> Floats:
    """The nodes' `x` and `y`, or their `pos`, or else a layout."""
    try:
        places = np.array([own["pos"][:2] if "pos" in own else (own["x"], own["y"]) for own in named.attributes], float)
    except (KeyError, TypeError, ValueError, OverflowError):
        return _layout(named.problem)
    return places if places.shape[1:] == (2,) and (np.abs(places) < 1e150).all() else _layout(named.problem)


def _layout(problem: Problem) -> Floats:
    """Classical scaling of the hop counts to a few far-apart vertices, which takes linear time."""
    links = problem.edges.copy()
    links.data[:] = 1
    paths = ShortestPaths((links + links.T).sign().tocsr())
    hops, landmark = np.empty((min(LANDMARKS, problem.size), problem.size)), 0
    for row in range(len(hops)):
        hops[row] = paths.spread([landmark])[0]
        landmark = int(hops[: row + 1].min(axis=0).argmax())
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 2) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    strength, directions = np.linalg.svd(centred, full_matrices=False)[1:]
    places = np.zeros((problem.size, 2))
    places[:, : len(strength[:2])] = directions[:2].T * np.sqrt(strength[:2])
    # Vertices that are equally far from every landmark would hide each other.
    return places + np.random.default_rng(0).normal(0, 0.1 * (np.ptp(places) or 1) / problem.size**0.5, places.shape)
