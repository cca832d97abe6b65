import itertools
import math
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_matrix

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search import refinement, tuning
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.tree import build_tree
from fractal_search_planner.search.problem import GraphRoute, Problem, Searcher
from fractal_search_planner.search.solver import solve_problem
from fractal_search_planner.search.travel import Travel


def refine(problem, effort, starts=((),), enough=lambda: math.inf):
    """From routes to routes, and from nothing unless there are `starts`."""
    stops = [[route.searched for route in start] for start in starts]
    return Travel(problem).stitch(
        refinement.refine(problem, build_tree(problem, Decomposition()), stops, effort, enough)
    )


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

    robots = [Searcher(float(rng.choice([0, 1, 3.3, 6, size])), place(), place()) for _ in range(rng.integers(1, 4))]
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
            assert route == GraphRoute()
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
        start = [GraphRoute(searched=tuple(rng.integers(-2, 33, size=25).tolist())) for _ in range(rng.integers(5))]
        checked_reward(problem, refine(problem, Effort(iterations=seed), starts=[start]))


@pytest.mark.parametrize("pass_through", [True, False])
@pytest.mark.parametrize("one_way", [0, 0.1])
def test_a_long_search_repeats_on_any_number_of_threads(pass_through, one_way):
    # Large enough for moving whole parts, for A* in place of the matrix, and for territories.
    team = [Searcher(700, 0), Searcher(500, 0, 0), Searcher(600), Searcher(600, None, 900), Searcher(400, 1300)]
    problem = grid_problem(45, team, pass_through, one_way)
    plans = [solve_problem(problem, Effort(iterations=8000, seed=4, threads=threads)).routes for threads in (1, 2, 3)]
    assert plans[0] == plans[1] == plans[2]
    assert sum(len(route.searched) for route in plans[0]) > tuning.LONG_PLAN
    assert checked_reward(problem, plans[0]) > solve_problem(problem, Effort(iterations=0)).reward


def test_a_population_repeats_on_any_number_of_threads_and_depends_on_the_seed():
    problem = grid_problem(20, [Searcher(120, 0), Searcher(120, 210), Searcher(90, 399)])
    efforts = [Effort(iterations=8000, seed=seed, threads=threads) for seed, threads in [(1, 1), (1, 4), (2, 1)]]
    one_thread, four_threads, other_seed = (refine(problem, effort) for effort in efforts)
    assert one_thread == four_threads != other_seed


def test_a_large_plan_is_improved():
    problem = grid_problem(120, [Searcher(1200, 1700 * robot) for robot in range(8)])
    first = refine(problem, Effort(iterations=0))
    assert all(route.cost > 0.95 * 1200 for route in first)
    better = refine(problem, Effort(iterations=10_000), starts=[first])
    assert checked_reward(problem, better) > 1.02 * checked_reward(problem, first)


def test_rewards_beyond_any_neighbourhood_are_found():
    problem = grid_problem(100, [Searcher(2000, 0)], rewarded=0.001)
    assert checked_reward(problem, refine(problem, Effort(iterations=500))) == pytest.approx(problem.reward.sum())


def test_a_robot_crosses_a_barren_corridor_to_the_richer_wing():
    corridor = both_ways({(vertex, vertex + 1): 1.0 for vertex in range(199)})
    reward = np.r_[np.ones(60), np.zeros(100), np.full(40, 4.0)]
    problem = make_problem(200, corridor, reward, 0, [Searcher(139, start=60)], pass_through=True)
    assert checked_reward(problem, refine(problem, Effort(iterations=5000))) == 160


def test_work_is_short_and_shared_once_everything_is_collected():
    line = both_ways({(vertex, vertex + 1): 1.0 for vertex in range(60)})
    problem = make_problem(61, line, 1, 0, [Searcher(1000, start=30)] * 2, pass_through=True)
    assert [route.cost for route in refine(problem, Effort(iterations=10_000))] == [30, 30]


def test_a_walk_may_cost_exactly_its_budget():
    problem = make_problem(3, {(0, 1): 0.1, (1, 2): 0.2}, [0, 0, 1], 0, [Searcher(0.3, start=0)], pass_through=True)
    assert refine(problem, Effort(iterations=100))[0].searched == (2,)


def test_a_vast_budget_does_not_let_a_small_one_be_overspent():
    edges = both_ways({(vertex, vertex + 1): 1.0 for vertex in range(20)} | {(21, 22): 1e15})
    problem = make_problem(23, edges, 1, 0, [Searcher(5, start=0), Searcher(1e16, start=21)], pass_through=True)
    assert checked_reward(problem, refine(problem, Effort(iterations=500))) >= 3


def test_no_reward_gives_idle_robots():
    problem = replace(grid_problem(5, [Searcher(9, 3), Searcher(9)]), reward=np.zeros((25, 1)))
    assert refine(problem, Effort(iterations=5000)) == (GraphRoute((3,)), GraphRoute())


@pytest.mark.parametrize("side", [15, 60])
@pytest.mark.parametrize("seconds", [0, 0.1])
def test_the_time_limit_ends_the_search_with_a_full_plan(side, seconds):
    problem = grid_problem(side, [Searcher(side**2 / 4, 0), Searcher(side**2 / 4, 0)])
    routes = refine(problem, Effort(time_limit=seconds))
    assert checked_reward(problem, routes) > 0
    assert all(route.cost > 0.9 * side**2 / 4 for route in routes)


@pytest.mark.parametrize("effort", [Effort(time_limit=3600), Effort(iterations=10**10)])
def test_cancelling_ends_the_search_with_a_valid_plan_and_no_thread(effort):
    problem = grid_problem(50, [Searcher(800, 0), Searcher(800, 77)])
    threads, began = set(threading.enumerate()), time.monotonic()
    timer = threading.Timer(0.2, effort.cancel.set)
    timer.start()
    routes = refine(problem, effort)
    timer.join()
    assert time.monotonic() - began < 60
    assert checked_reward(problem, routes) > 0
    assert set(threading.enumerate()) <= threads


def test_the_search_ends_once_the_reward_is_enough():
    problem = grid_problem(8, [Searcher(30, 0)])
    enough, began = 0.5 * checked_reward(problem, refine(problem, Effort(iterations=1000))), time.monotonic()
    assert checked_reward(problem, refine(problem, Effort(time_limit=100), enough=lambda: enough)) >= enough
    assert time.monotonic() - began < 60
