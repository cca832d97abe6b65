"""Annealing one plan on all threads at once, each in a territory of its own, so that their gains add up."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from fractal_search_planner.search import tuning
from fractal_search_planner.search.decomposition.partition import members_of
from fractal_search_planner.search.decomposition.territories import cut_territories, order_along
from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.refinement.annealing import OVERDRAFT
from fractal_search_planner.search.refinement.network import Network, Vertices
from fractal_search_planner.search.refinement.trial import Candidate, Stretch, Trial, best_first
from fractal_search_planner.search.refinement.trial_pool import TrialPool


def refine_by_territory(pool: TrialPool, tree: PartTree, plan: Candidate, heat: float, rng: Generator) -> Candidate:
    """Cool from `heat` over several rounds, cutting along other borders for each."""
    first, sweeps = plan, pool.iterations_left / plan.stop_count
    if len(plan.stops) == 1 and pool.network.budget[0] > 0 and sweeps > tuning.LEAST_SWEEPS_TO_TRADE:
        cycles = int(np.clip(sweeps / tuning.SWEEPS_PER_CYCLE, 1, tuning.MOST_CYCLES))
        for done in range(cycles):
            traded = _traded(pool, tree, plan, cycles / tuning.TRADING_SHARE - done, rng)
            plan = best_first([traded, plan])[0]
        heat = tuning.HEAT_AFTER_TRADING if plan is not first else heat
    stops, spare, sweeps = plan.stops, plan.spare, pool.iterations_left / plan.stop_count
    rounds = int(np.clip(sweeps / tuning.SWEEPS_PER_CUT, tuning.FEWEST_CUTS, tuning.MOST_CUTS))
    for done, heats in enumerate(pairwise([*np.geomspace(heat, tuning.LAST_HEAT, rounds + 1)[:-1], 0.0])):
        if pool.iterations_left:
            stops, spare = _round(pool, tree, stops, spare, 0.0, heats, 1 / (rounds - done), rng)
    return best_first([plan, pool.mend(Trial(stops, 0))])[0]


def _traded(pool: TrialPool, tree: PartTree, plan: Candidate, cycles_left: float, rng: Generator) -> Candidate:
    """Anneal a lone robot's route with a price on cost in place of its budget, so that whole regions come and go.

    Within a budget, a territory can gain a stop only by losing one of its own. Between rounds, the price steers the
    route back to its budget. In a team, the robot with the lowest price would take over the others' stops.
    """
    budget, stops, rounds = int(pool.network.budget[0]), plan.stops, tuning.ROUNDS_PER_CYCLE
    price, gain, excess = rng.uniform(*tuning.FIRST_PRICES) * plan.reward / budget, tuning.PRICE_GAIN, 0.0
    for done, heats in enumerate(pairwise(np.geomspace(*tuning.TRADING_HEATS, rounds + 1))):
        if pool.iterations_left:
            stops, _ = _round(pool, tree, stops, [0], price, heats, 1 / (rounds * cycles_left - done), rng)
            used = max(OVERDRAFT - pool.mend(Trial(stops, 0, price=price)).spare[0] / budget, 0.5)
            gain = float(np.clip(gain * (1.4 if excess * (used - 1) > 0 else 0.5), *tuning.PRICE_GAINS))
            price, excess = price * used**gain, used - 1
    return pool.mend(Trial(stops, 0))


def _round(
    pool: TrialPool,
    tree: PartTree,
    stops: tuple[Vertices, ...],
    spare: Sequence[int],
    price: float,
    heats: tuple[float, float],
    share: float,
    rng: Generator,
) -> tuple[tuple[Vertices, ...], tuple[int, ...]]:
    size = max(sum(map(len, stops)), tuning.FEWEST_TERRITORY_STOPS)
    count = pool.width * math.ceil(size / tuning.MOST_TERRITORY_STOPS / pool.width)
    count = min(count, size // tuning.FEWEST_TERRITORY_STOPS)
    stretches = _cut_routes(pool.network, stops, spare, int(tuning.LONGEST_STRETCH * size / count), rng)
    groups = _group_neighbours(tree, stretches, count, rng)
    if not groups:
        return stops, tuple(spare)
    trials = []
    for group, territory in zip(groups, _territories(tree, stops, stretches, groups, rng), strict=True):
        own = [stretches[each] for each in group]
        trial = Trial([each.stops for each in own], int(rng.integers(2**63)), heats[0], last_heat=heats[1])
        trials.append(replace(trial, price=price, stretches=own, territory=territory))
    for group, result in zip(groups, pool.share(trials, share), strict=True):
        for each, own_stops, left in zip(group, result.stops, result.spare, strict=True) if result else ():
            stretches[each] = stretches[each]._replace(stops=own_stops, spare=left)
    return _join_routes(stretches, spare)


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
