import itertools

import networkx
import numpy as np
import pytest
from scipy.optimize import linprog

from fractal_search_planner.search import solve
from fractal_search_planner.search.bounds.best_case import best_case_bound, best_case_problem
from fractal_search_planner.search.bounds.cuts import CutFinder
from fractal_search_planner.search.bounds.flow_bound import flow_bounds
from fractal_search_planner.search.bounds.flow_program import FlowNetwork, FlowProgram
from fractal_search_planner.search.bounds.knapsack import knapsack_bound
from fractal_search_planner.search.bounds.primal_dual import Descent
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.problem import Searcher
from small_problems import grid_graph, problem_of


def row_of(rewards, robots):
    graph = networkx.path_graph(len(rewards))
    networkx.set_edge_attributes(graph, 1, "cost")
    networkx.set_node_attributes(graph, dict(enumerate(rewards)), "reward")
    graph.graph["robots"] = robots
    return graph


def test_the_best_case_follows_equations_8_to_10():
    graph = row_of([1, [2, 6], 3, 4], [{"budget": 50, "start": 0}, {"budget": 50, "start": 1, "end": 3}])
    graph.add_edge(0, 3, cost=0.5)
    networkx.set_node_attributes(graph, {0: 5, 1: [4, 3], 2: 7, 3: 8}, "cost")
    meta = best_case_problem(Relaxation(problem_of(graph)), np.array([0, 0, 1, 1]))
    assert meta.edges.toarray().tolist() == [[0, 0.5], [0.5, 0]]
    assert (meta.reward.ravel().tolist(), meta.cost.ravel().tolist()) == ([7, 7], [3, 7])
    assert meta.robots == (Searcher(pytest.approx(50), 0), Searcher(pytest.approx(50), 0, 1))


def test_the_best_case_sees_that_a_robot_cannot_go_both_ways():
    graph = row_of([5, 5, 0, 4, 4], [{"budget": 12, "start": 2}])
    networkx.set_edge_attributes(graph, {(1, 2): 10, (2, 3): 10}, "cost")
    assert best_case_bound(Relaxation(problem_of(graph)), np.array([0, 0, 1, 2, 2])) == 10


def test_the_flow_bound_pays_for_the_way_to_a_reward():
    relaxed = Relaxation(problem_of(row_of([9, 0, 0, 0, 0, 0, 0, 0, 9], [{"budget": 5, "start": 4}])))
    assert knapsack_bound(relaxed) == 18
    assert 9 <= list(flow_bounds(relaxed))[-1] < 12


def test_a_joint_search_takes_the_budget_of_each_robot():
    relaxed = Relaxation(problem_of(row_of([0, *[[1, 2]] * 9], [{"budget": 3, "start": 0}, {"budget": 9, "start": 0}])))
    assert knapsack_bound(relaxed) == list(flow_bounds(relaxed))[-1] == 12


def test_one_robot_cannot_spend_anothers_budget():
    rewards = [0, *[0] * 10, *[0] * 10, 9, 0, 0, 0, 0, 0, 0, 0, 9]
    robots = [{"budget": 10, "start": 0}, {"budget": 4, "start": 25}]
    assert list(flow_bounds(Relaxation(problem_of(row_of(rewards, robots)))))[-1] == 9


@pytest.mark.parametrize("fuel", [False, True])
def test_the_descent_reaches_the_value_that_highs_finds_and_is_never_below_it(fuel):
    graph = grid_graph(7, [{"budget": 20, "start": (0, 0)}, {"budget": 30, "end": (3, 3)}])
    program = FlowProgram.over(FlowNetwork(Relaxation(problem_of(graph))))
    program = program.with_fuel() if fuel else program
    rows, right, size = program.rows, program.right, program.network.size
    limits = np.column_stack([np.zeros(len(program.upper)), program.upper])
    optimum = -linprog(-program.gain, -rows[size:], -right[size:], rows[:size], right[:size], limits).fun
    primal, dual, bounds = np.zeros(rows.shape[1]), np.zeros(rows.shape[0]), []
    for _ in range(20):
        descent = Descent(rows, right, size, program.gain, program.upper, primal, dual, 1.0)
        descent.advance(400)
        primal, dual = descent.primal, descent.dual
        bounds.append(program.bound_from(rows, right, dual) / program.reward_unit)
    assert optimum * (1 - 1e-7) <= min(bounds) <= optimum * 1.002


def test_a_loop_that_no_robot_enters_is_cut_off():
    tail, head = np.array([0, 1, 2, 3]), np.array([1, 2, 3, 2])
    roots, demand = np.array([True, False, False, False]), np.array([0, 1, 0.9, 0.8])
    finder = CutFinder(tail, head, 4)
    first, columns = finder.violated(np.array([1, 0.2, 1, 1]), demand, roots, 100, 1000)
    assert (first.tolist(), columns.tolist()) == ([0, 2], [1, 4 + 2])
    assert finder.violated(np.array([1, 0.9, 1, 1]), demand, roots, 100, 1000)[1].size == 0


@pytest.mark.parametrize("pass_through", [True, False])
def test_the_flow_bound_falls_towards_the_optimum(pass_through):
    graph = grid_graph(4, [{"budget": 14, "start": (0, 0)}, {"budget": 17, "start": (3, 0)}], 1, pass_through)
    bounds, optimum = list(flow_bounds(Relaxation(problem_of(graph)))), solve(graph, method="exact").reward
    assert all(later <= earlier for earlier, later in itertools.pairwise(bounds))
    assert optimum <= bounds[-1] < 1.1 * optimum
