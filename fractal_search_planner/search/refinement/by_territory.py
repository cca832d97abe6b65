"""Annealing one plan on all threads at once, each in a territory of its own, so that their gains add up."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from fractal_search_planner.search import tuning
from fractal_search_planner.search.decomposition.partition import members_of
from fractal_search_planner.search.decomposition.territories import cut_territories, order_along
from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.refinement.network import Network, Vertices
from fractal_search_planner.search.refinement.trial import Candidate, Stretch, Trial, best_first
from fractal_search_planner.search.refinement.trial_pool import TrialPool


def refine_by_territory(pool: TrialPool, tree: PartTree, plan: Candidate, heat: float, rng: Generator) -> Candidate:
    """Cool from `heat` over several rounds, cutting along other borders for each."""
    size, stops, spare = plan.stop_count, plan.stops, plan.spare
    rounds = int(np.clip(pool.iterations_left / size / tuning.SWEEPS_PER_CUT, tuning.FEWEST_CUTS, tuning.MOST_CUTS))
    heats = [*np.geomspace(heat, tuning.LAST_HEAT, rounds + 1)[:-1], 0.0]
    count = pool.width * math.ceil(size / tuning.MOST_TERRITORY_STOPS / pool.width)
    count = min(count, size // tuning.FEWEST_TERRITORY_STOPS)
    for done, (first, last) in enumerate(pairwise(heats)):
        if not pool.iterations_left:
            break
        stretches = _cut_routes(pool.network, stops, spare, int(tuning.LONGEST_STRETCH * size / count), rng)
        groups = _group_neighbours(tree, stretches, count, rng)
        trials = [
            Trial.within(territory, [stretches[each] for each in group], int(rng.integers(2**63)), first, last)
            for group, territory in zip(groups, _territories(tree, stops, stretches, groups, rng), strict=True)
        ]
        for group, result in zip(groups, pool.share(trials, 1 / (rounds - done)), strict=True):
            for each, own, left in zip(group, result.stops, result.spare, strict=True) if result else ():
                stretches[each] = stretches[each]._replace(stops=own, spare=left)
        stops, spare = _join_routes(stretches, spare)
    return best_first([plan, pool.mend(Trial(stops, 0))])[0]


def _cut_routes(
    network: Network, plan: Sequence[Vertices], spares: Sequence[int], longest: int, rng: Generator
) -> list[Stretch]:
    """A stop at which a route is cut belongs to neither side."""
    stretches = []
    for robot, (stops, spare) in enumerate(zip(plan, spares, strict=True)):
        through = np.r_[network.start[robot], stops, network.end[robot]]
        inner = range(rng.integers(longest) + 1, len(stops) + 1, longest) if len(stops) > longest else ()
        share, rest = divmod(spare, len(inner) + 1)
        for first, last in pairwise([0, *inner, len(stops) + 1]) if spare >= 0 else ():
            own = stops[first : last - 1]
            stretches.append(Stretch(robot, through[first], own, through[last], share if first else share + rest))
    return stretches


def _group_neighbours(tree: PartTree, stretches: Sequence[Stretch], count: int, rng: Generator) -> list[list[int]]:
    """About `count` groups of indices into `stretches`, with about as many stops in each, and none without."""
    places = [rng.choice(each.stops) if len(each.stops) else each.start % tree.size for each in stretches]
    order = order_along(tree, np.array(places), rng)
    sizes = np.array([len(stretches[each].stops) + 1 for each in order])
    numbers = (np.cumsum(sizes) - sizes / 2) * count // sizes.sum()
    groups = np.split(order, np.flatnonzero(np.diff(numbers)) + 1)
    return [group.tolist() for group in groups if any(len(stretches[each].stops) for each in group)]


def _territories(
    tree: PartTree,
    plan: Sequence[Vertices],
    stretches: Sequence[Stretch],
    groups: Sequence[Sequence[int]],
    rng: Generator,
) -> list[Vertices]:
    stops = [np.concatenate([stretches[each].stops for each in group]) for group in groups]
    owners, is_cut = cut_territories(tree, stops, rng), np.zeros(tree.size, bool)
    is_cut[np.concatenate(plan)] = True
    is_cut[np.concatenate(stops)] = False
    return [each.astype(np.int32) for each in members_of(np.where(is_cut, 0, owners + 1))[1:]]


def _join_routes(stretches: Sequence[Stretch], spares: Sequence[int]) -> tuple[tuple[Vertices, ...], tuple[int, ...]]:
    runs: list[list[Vertices]] = [[np.zeros(0, np.int32)] for _ in spares]
    left = [min(spare, 0) for spare in spares]
    for each in stretches:
        runs[each.robot] += [np.array([each.start], np.int32), each.stops]
        left[each.robot] += each.spare
    return tuple(np.concatenate(own)[1:] for own in runs), tuple(left)
