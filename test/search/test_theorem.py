"""Theorem 1 and the tighter bounds against brute force: lower bound <= plan <= optimum <= each upper bound."""

import itertools
import random

import numpy as np
import pytest

from fractal_search_planner.search import exact, solve, tuning
from fractal_search_planner.search.bounds.best_case import best_case_bound
from fractal_search_planner.search.bounds.flow_bound import flow_bounds
from fractal_search_planner.search.bounds.knapsack import knapsack_bound
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.decomposition.tree import max_levels
from small_problems import brute_force, check_plan, problem_of, random_graph


@pytest.fixture(scope="module")
def cases():
    graphs = [random_graph(seed) for seed in range(300)] + [random_graph(seed, size=256) for seed in range(4)]
    return [(graph, brute_force(graph)) for graph in graphs]


def check_theorem(graph, optimum, **options):
    result = solve(graph, **options)
    check_plan(graph, result)
    assert result.reward <= optimum + 1e-12 <= result.upper_bound + 2e-12
    return result


def test_the_cases_are_varied(cases):
    assert sum(optimum > 0 for _, optimum in cases) > 250
    assert {max_levels(len(graph)) for graph, _ in cases} == {0, 1, 2, 3}
    assert sum(optimum > solve(graph, o_max=1, method="exact").reward + 1e-9 for graph, optimum in cases) > 15


def test_the_exact_method_finds_the_optimum(cases):
    for graph, optimum in cases:
        result = check_theorem(graph, optimum, method="exact")
        assert result.lower_bound == result.upper_bound == pytest.approx(optimum)


def test_theorem_1_holds_at_every_depth(cases):
    shares = []
    for graph, optimum in cases:
        for levels in range(max_levels(len(graph)) + 1):
            result = check_theorem(graph, optimum, method="fractal", levels=levels)
            shares.append(result.lower_bound / optimum if optimum else 1)
    assert np.mean(shares) > 0.9


def test_theorem_1_holds_for_any_partition_allocation_and_occupancy(cases):
    dice = random.Random(0)
    for graph, optimum in cases:
        rooms = {node: dice.randrange(3) for node in graph}
        allocations = [[dice.uniform(0, 6) for _ in range(2)] for _ in range(dice.randrange(3))]
        options = {"allocations": allocations, "occupancy": dice.randint(1, 3), "branching": [2] * dice.randrange(2)}
        check_theorem(graph, optimum, method="fractal", partition=rooms, **options)


def test_theorem_1_holds_with_the_distances_of_large_graphs(cases, monkeypatch):
    monkeypatch.setattr(tuning, "EXACT_ARCS_IN_PART", 0)
    monkeypatch.setattr(tuning, "EXACT_ARCS_PER_ITERATION", 0)
    for graph, optimum in cases:
        if len(graph) >= 16:
            check_theorem(graph, optimum, method="fractal", levels=2)


def test_the_refined_method_stays_within_its_bounds(cases, monkeypatch):
    monkeypatch.setattr(exact, "INSTANT_SIZE", -1)
    shares = []
    for graph, optimum in cases[:120]:
        reward = check_theorem(graph, optimum, iterations=1000, threads=1).reward
        shares.append(reward / optimum if optimum else 1)
    assert np.mean(shares) > 0.99


def test_each_upper_bound_is_at_least_the_optimum(cases):
    dice, tight = np.random.default_rng(0), 0
    for graph, optimum in cases:
        relaxed = Relaxation(problem_of(graph))
        assert knapsack_bound(relaxed) >= optimum
        for count in (1, 3, len(graph)):
            parts = np.unique(dice.integers(count, size=len(graph)), return_inverse=True)[1]
            assert best_case_bound(relaxed, parts) >= optimum
        bounds = list(itertools.islice(flow_bounds(relaxed), 24))
        assert min(bounds) >= optimum
        tight += bounds[-1] < knapsack_bound(relaxed) * 0.99
    assert tight > 30
