import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_matrix

from fractal_search_planner.effort import Effort
from fractal_search_planner.search.problem import Problem, Robot, Route
from fractal_search_planner.search.refinement import refine


def make_problem(size, edges, reward, cost, robots, pass_through):
    sources, targets = np.array(list(edges), int).reshape(-1, 2).T
    matrix = csr_matrix((np.array(list(edges.values()), float), (sources, targets)), shape=(size, size))
    columns = [np.broadcast_to(np.array(values, float), size).reshape(size, 1) for values in (reward, cost)]
    return Problem(matrix, *columns, tuple(robots), pass_through)


def both_ways(edges):
    return edges | {(v, u): cost for (u, v), cost in edges.items()}


def random_problem(seed, size):
    """One-way edges, zero costs, several components, shared starts and robots that cannot set out all occur."""
    rng = np.random.default_rng(seed)
    pairs = [(u, v) for u, v in rng.integers(size, size=(rng.integers(3 * size), 2)).tolist() if u != v]
    edges = {pair: float(rng.choice([0, 0.1, 1, 2.3])) for pair in pairs}
    if rng.random() < 0.5:
        edges = both_ways({(u, v): cost for (u, v), cost in edges.items() if u < v})

    def place():
        return None if rng.random() < 0.4 else int(rng.integers(min(size, 3)))

    robots = [Robot(float(rng.choice([0, 1, 3.3, 6, size])), place(), place()) for _ in range(rng.integers(1, 4))]
    reward, cost = rng.choice([0, 1, 2.5, 7], size), rng.choice([0, 0.2, 1], size)
    return make_problem(size, edges, reward, cost, robots, bool(rng.integers(2)))


def grid_problem(side, robots, pass_through=True, one_way=0.0, rewarded=1.0):
    rng = np.random.default_rng(side)
    size = side * side
    edges = {(v, v + 1): rng.uniform(1, 2) for v in range(size) if (v + 1) % side}
    edges = both_ways(edges | {(v, v + side): rng.uniform(1, 2) for v in range(size - side)})
    edges = {pair: cost for pair, cost in edges.items() if rng.random() >= one_way}
    return make_problem(size, edges, rng.random(size) ** 3 * (rng.random(size) < rewarded), 1, robots, pass_through)


def edges_of(problem):
    edges = problem.edges.tocoo()
    return dict(zip(zip(edges.row.tolist(), edges.col.tolist(), strict=True), edges.data.tolist(), strict=True))


def checked_reward(problem, routes):
    edges = edges_of(problem)
    for robot, route in zip(problem.robots, routes, strict=True):
        if not route.vertices:
            assert route == Route()
            continue
        assert robot.start in (None, route.vertices[0])
        assert robot.end in (None, route.vertices[-1])
        remaining = iter(route.vertices)
        assert all(vertex in remaining for vertex in route.searched)
        paid = route.searched if problem.pass_through else route.vertices
        cost = sum(edges[step] for step in itertools.pairwise(route.vertices)) + problem.cost[list(paid), 0].sum()
        assert route.cost == pytest.approx(cost)
        assert cost <= robot.budget + 1e-9
    searched = [vertex for route in routes for vertex in route.searched]
    assert len(searched) == len(set(searched))
    if not problem.pass_through:
        assert set(searched) == {vertex for route in routes for vertex in route.vertices}
    return problem.reward[searched, 0].sum()


def searchable_sets(problem, robot):
    """Every set of vertices that the robot can search, by trying all walks."""
    edges, least = edges_of(problem), {}

    def arrive(vertex, searched, cost):
        yield vertex, searched | {vertex}, cost + problem.cost[vertex, 0]
        if problem.pass_through:
            yield vertex, searched, cost

    firsts = range(problem.size) if robot.start is None else [robot.start]
    pending = [state for vertex in firsts for state in arrive(vertex, frozenset(), 0)]
    while pending:
        vertex, searched, cost = pending.pop()
        if cost <= robot.budget + 1e-12 and cost < least.get((vertex, searched), math.inf):
            least[vertex, searched] = cost
            pending += [s for (u, v), step in edges.items() if u == vertex for s in arrive(v, searched, cost + step)]
    return {searched for vertex, searched in least if robot.end in (None, vertex)}


def test_small_problems_are_solved_to_optimality():
    for seed in range(300):
        problem = random_problem(seed, size=1 + seed % 7)
        routes = refine(problem, Effort(iterations=2000, threads=1))
        unions = {frozenset()}
        for robot, route in zip(problem.robots, routes, strict=True):
            options = searchable_sets(problem, robot)
            if (robot.start, robot.end) != (None, None):
                assert bool(route.vertices) == bool(options), seed
            unions |= {union | option for union in unions for option in options}
        optimum = max(problem.reward[list(union), 0].sum() for union in unions)
        assert checked_reward(problem, routes) == pytest.approx(optimum), seed


def test_a_feasible_start_is_never_made_worse():
    for seed in range(60):
        problem = random_problem(seed, size=40)
        good = refine(problem, Effort(iterations=2000, threads=1))
        for iterations in (0, 50):
            again = refine(problem, Effort(iterations=iterations, seed=1), starts=[(), good])
            assert checked_reward(problem, again) >= checked_reward(problem, good) - 1e-9, seed


def test_any_list_of_stops_is_a_usable_start():
    for seed in range(60):
        problem = random_problem(seed, size=30)
        rng = np.random.default_rng(seed)
        start = [Route(searched=tuple(rng.integers(-2, 33, size=25).tolist())) for _ in range(rng.integers(5))]
        checked_reward(problem, refine(problem, Effort(iterations=seed), starts=[start]))
