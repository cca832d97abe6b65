"""Sharing out the vertices among robots, or among groups of stops, along the tree."""

from collections.abc import Sequence

import numpy as np

from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.problem import Indices


def cut_territories(tree: PartTree, stops: Sequence[Indices], rng: np.random.Generator | None = None) -> Indices:
    """Each vertex's owner, as an index into `stops`, or -1 if no owner's stops are connected to it.

    A stop is its owner's. Any other vertex goes with the smallest part around it that has stops, and a part goes
    with its child that has most. `rng` upsets that choice, so that the borders differ from one cut to the next.
    """
    owners = [np.full(tree.size, -1, np.intc)]
    for owner, own in enumerate(stops):
        owners[0][own] = owner
    counts = (owners[0] >= 0).astype(float)
    for parents, size in zip(tree.parents, tree.counts[1:], strict=True):
        weights = counts * rng.random(len(counts)) if rng else counts
        most, owner_above = np.zeros(size), np.full(size, -1, np.intc)
        np.maximum.at(most, parents, weights)
        leads = weights == most[parents]
        owner_above[parents[leads]] = owners[-1][leads]
        owners.append(owner_above)
        counts = np.bincount(parents, counts).astype(float)
    owned = owners.pop()
    for parents, own in zip(tree.parents[::-1], owners[::-1], strict=True):
        owned = np.where(own < 0, owned[parents], own)
    return owned


def order_along(tree: PartTree, vertices: Indices, rng: np.random.Generator) -> Indices:
    """A random order of these vertices in which those of any one part are together."""
    keys = [vertices]
    for parents, size in zip(tree.parents, tree.counts[1:], strict=True):
        vertices = parents[vertices]
        keys.append(rng.permutation(size)[vertices])
    return np.lexsort(keys)
