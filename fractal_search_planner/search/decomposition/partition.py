"""Hespanha's spectral partition (reference 5 of the paper), made multilevel, with connected parts."""

import math

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from fractal_search_planner.search.decomposition.coarsening import merge_neighbours
from fractal_search_planner.search.problem import Floats, Indices, Problem, tails_of
from fractal_search_planner.search.shortest_paths import ShortestPaths

MOST_EIGENVECTORS = 32  # More parts than this are cut in two rounds.
DENSE_SIZE = 48  # A graph is coarsened to this size, or to four vertices for each part if that is more.
SMOOTHING_STEPS = 2
CLUSTERING_STEPS = 3
CROWDED, NEAREST = 24, 8  # A vertex with more neighbours than the first counts only the second many.


def cut_costs(problem: Problem, length_power: float = 0.0) -> csr_matrix:
    """The symmetric cost of cutting each edge, exp(-|r1 - r2|), with rewards in units of a high one."""
    edges, reward = problem.edges, problem.reward.max(axis=1)
    near = _near_arcs(edges)
    tails, heads, lengths = tails_of(edges)[near], edges.indices[near], edges.data[near]
    rewarded = np.sort(reward[reward > 0])
    unit = rewarded[len(rewarded) * 9 // 10] if len(rewarded) else 1.0
    costs = np.exp(-np.minimum(np.abs(reward[tails] - reward[heads]) / unit, 2)) * (tails != heads)
    costs *= (lengths / (lengths.mean() if lengths.any() else 1.0) + 0.1) ** length_power
    one_way = csr_matrix((costs, (tails, heads)), shape=edges.shape)
    return one_way.maximum(one_way.T).tocsr()


def closeness(problem: Problem) -> csr_matrix:
    """The same with short edges preferred, so that merging makes compact parts."""
    return cut_costs(problem, length_power=-2.0)


def _near_arcs(edges: csr_matrix) -> Indices:
    """In a complete graph, only the cheap edges say which vertices lie together."""
    near = np.ones(edges.nnz, bool)
    for vertex in np.flatnonzero(np.diff(edges.indptr) > CROWDED):
        arcs = slice(edges.indptr[vertex], edges.indptr[vertex + 1])
        near[arcs][np.argsort(edges.data[arcs], kind="stable")[NEAREST:]] = False
    return np.flatnonzero(near)


def partition(weights: csr_matrix, count: int) -> Indices:
    """A part number for each vertex: `count` connected parts or nearly so, and one at least for each component."""
    size = weights.shape[0]
    found, components = connected_components(weights, directed=False)
    if found > 1:
        return _subdivide(weights, components, count)
    if count >= size:
        return np.arange(size)
    if count > MOST_EIGENVECTORS:
        return _subdivide(weights, partition(weights, round(math.sqrt(count))), count)
    labels = _connected(weights, _affinities(weights, np.ones(size), count).argmax(axis=1))
    # Where everything is close to everything, the eigenvectors tell little apart.
    return labels if 2 * (labels.max() + 1) > count else _by_merging(weights, count)


def _by_merging(weights: csr_matrix, count: int) -> Indices:
    """At most about `count` connected parts."""
    labels = np.arange(weights.shape[0])
    while weights.shape[0] > count and weights.nnz:
        groups = merge_neighbours(weights, np.bincount(labels).astype(float))
        labels, weights = groups[labels], contract(weights, groups)
    return labels


def contract(weights: csr_matrix, labels: Indices) -> csr_matrix:
    """The meta-graph, in which a meta-edge weighs as much as its edges together."""
    tails, heads, count = labels[tails_of(weights)], labels[weights.indices], labels.max() + 1
    cut = tails != heads
    return csr_matrix((weights.data[cut], (tails[cut], heads[cut])), shape=(count, count))


def members_of(labels: Indices) -> list[Indices]:
    """The vertices of each part, in rising order."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _subdivide(weights: csr_matrix, labels: Indices, count: int) -> Indices:
    """Cut the parts further, into `count` in all, shared by size."""
    sizes = np.bincount(labels)
    shares = np.ones(len(sizes), int)
    for _ in range(count - len(sizes)):
        shares[np.argmax(sizes / (shares + 0.5))] += 1
    if shares.max() == count > MOST_EIGENVECTORS:  # A graph such as a star, which will not be cut.
        return labels
    finer, used = np.empty(len(labels), int), 0
    for members, share in zip(members_of(labels), shares, strict=True):
        own = partition(weights[members][:, members], share) if share > 1 else np.zeros(len(members), int)
        finer[members] = used + own
        used += own.max() + 1
    return finer


def _affinities(weights: csr_matrix, masses: Floats, count: int) -> Floats:
    """How strongly each vertex belongs to each part. A vertex stands for `masses` of the original ones."""
    degrees = weights @ np.ones(len(masses))
    if len(masses) <= max(DENSE_SIZE, 4 * count):
        return _cluster_rows(_leading_eigenvectors(weights, degrees, masses, min(count, len(masses))), masses)
    groups = merge_neighbours(weights, masses)
    affinities = _affinities(contract(weights, groups), np.bincount(groups, masses).astype(float), count)[groups]
    for _ in range(SMOOTHING_STEPS):  # Steps of the power method undo the blockiness of the groups.
        neighbours = weights @ affinities
        neighbours /= degrees[:, None]
        affinities += neighbours
    return affinities


def _leading_eigenvectors(weights: csr_matrix, degrees: Floats, masses: Floats, count: int) -> Floats:
    """Those of the doubly stochastic matrix I - (D - W) / max(D), which are the last of D - W."""
    scale = masses**-0.5
    laplacian = (np.diag(degrees) - weights.toarray()) * scale * scale[:, None]
    return np.linalg.eigh(laplacian)[1][:, :count] * scale[:, None]


def _cluster_rows(vectors: Floats, masses: Floats) -> Floats:
    """The cosine between each row and each centre. The centres start at the most independent rows."""
    count = vectors.shape[1]
    rows = _unit_rows(vectors)
    centres = rows[qr(vectors.T, mode="r", pivoting=True, check_finite=False)[1][:count]]
    for _ in range(CLUSTERING_STEPS):
        np.add.at(centres, (rows @ centres.T).argmax(axis=1), rows * masses[:, None])
        centres = _unit_rows(centres)
    return rows @ centres.T


def _unit_rows(matrix: Floats) -> Floats:
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


def _connected(weights: csr_matrix, labels: Indices) -> Indices:
    """Keep the largest piece of each part, and give the other pieces to their nearest neighbours."""
    inside = weights.copy()
    inside.data *= labels[tails_of(weights)] == labels[weights.indices]
    inside.eliminate_zeros()
    pieces = connected_components(inside, directed=False)[1]
    sizes, first_vertex = np.bincount(pieces), np.unique(pieces, return_index=True)[1]
    largest_first = np.argsort(-sizes, kind="stable")
    kept = largest_first[np.unique(labels[first_vertex[largest_first]], return_index=True)[1]]
    if len(kept) == len(sizes):
        return pieces
    anchors = np.flatnonzero(np.isin(pieces, kept))
    nearest = ShortestPaths(weights.power(-1.0)).spread(anchors)[1]
    return np.unique(labels[anchors[nearest]], return_inverse=True)[1]
