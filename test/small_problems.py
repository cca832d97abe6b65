"""Seeded small search problems, and a brute force and a plan checker that share no code with the solver."""

import heapq
import itertools
import math
import random
from collections import Counter

import networkx
import numpy as np
import pytest

from fractal_search_planner.search.conversion import build_problem


def random_graph(seed, size=None):
    """Has, by turns, one-way edges, zero costs, several components, occupancy 2 or 3, and shared or free starts."""
    dice = random.Random(seed)
    size = size or dice.choice([1, 2, 3, 4, 5, 6, 7, 9, 16, 20])
    graph = networkx.DiGraph() if dice.random() < 0.4 else networkx.Graph()
    costs = dice.choice([[1], [0, 1, 2], [0.1, 0.2, 0.7, 1.3], [0, 0, 0, 3]])
    robots = dice.randint(1, 3)
    o_max = dice.choice([1, 1, 2, robots])
    special = dice.sample(range(size), min(size, 6 if robots < 3 else 5))
    rewards = dice.choice([[0, 1, 2, 5, 9], [0.001, 0.0013, 0.02, 0.3], [1]])
    for node in range(size):
        columns = o_max if node in special else 1
        reward = [dice.choice(rewards) for _ in range(columns)] if node in special else [0]
        graph.add_node(node, reward=reward, cost=[dice.choice(costs) for _ in range(columns)])
    joined = dice.choice([0.7, 1, 1])
    pairs = [(node, dice.randrange(max(node - 4, 0), node)) for node in range(1, size) if dice.random() < joined]
    pairs += [(later, earlier) for earlier, later in pairs if dice.random() < 0.7]
    pairs += [(dice.randrange(size), dice.randrange(size)) for _ in range(dice.randint(0, size))]
    graph.add_edges_from((*pair, {"cost": dice.choice(costs)}) for pair in pairs)
    depot, reach = dice.randrange(size), dice.choice([2, 6, 12]) + size // 16
    team = []
    for _ in range(robots):
        start = dice.choice([None, depot, depot, dice.randrange(size)])
        end = dice.choice([None, None, start, dice.randrange(size)])
        team.append({"budget": dice.randint(0, 10 * reach) / 10 if costs[0] == 0.1 else dice.randint(0, reach + 2)})
        team[-1] |= {"start": start, "end": end}
    graph.graph.update(robots=team, pass_through=dice.random() < 0.5)
    return graph


def grid_graph(side, robots, seed=0, pass_through=True):
    """Nodes (x, y) with uneven rewards that sum to 1, and the paper's costs."""
    graph = networkx.grid_2d_graph(side, side)
    weights = np.random.default_rng(seed).random(side * side) ** 3
    for (x, y), weight in zip(graph, weights / weights.sum(), strict=True):
        graph.nodes[x, y].update(reward=float(weight), cost=2, x=x, y=y)
    networkx.set_edge_attributes(graph, 1, "cost")
    graph.graph.update(robots=robots, pass_through=pass_through)
    return graph


def problem_of(graph):
    nodes = graph.nodes
    return build_problem(
        list(nodes), list(nodes.values()), graph.edges(data=True), graph.is_directed(), graph.graph
    ).problem


def _value(graph, node, key, occupancy):
    values = np.atleast_1d(graph.nodes[node][key])
    return values[min(occupancy, len(values)) - 1]


def _toll(graph, node):
    return 0 if graph.graph["pass_through"] else _value(graph, node, "cost", 1)


def _o_max(graph):
    return max(np.size(own[key]) for own in graph.nodes.values() for key in ("reward", "cost"))


def _cheapest_walks(graph, robot, special):
    """For each subset of `special`, the cheapest walk that visits it, found by trying walks step by step."""
    bit = {node: 1 << index for index, node in enumerate(special)}
    starts = list(graph) if robot.get("start") is None else [robot["start"]]
    toll = {node: _toll(graph, node) for node in graph}
    frontier = sorted((toll[node], node, bit.get(node, 0)) for node in starts)
    done, cheapest = set(), np.full(1 << len(special), np.inf)
    while frontier:
        cost, node, visited = heapq.heappop(frontier)
        if (node, visited) in done:
            continue
        done.add((node, visited))
        if robot.get("end") in (None, node):
            cheapest[visited] = min(cheapest[visited], cost)
        for after, edge in graph[node].items():
            heapq.heappush(frontier, (cost + edge["cost"] + toll[after], after, visited | bit.get(after, 0)))
    subsets = np.arange(len(cheapest))
    return np.array([cheapest[subsets & subset == subset].min() for subset in subsets])


def brute_force(graph):
    """The best reward over every way of giving each robot a set of nodes to search."""
    robots, o_max = graph.graph["robots"], _o_max(graph)
    special = [node for node, own in graph.nodes.items() if np.any(own["reward"]) or np.size(own["cost"]) > 1]
    subsets = np.indices([1 << len(special)] * len(robots)).reshape(len(robots), -1)
    costs = np.array([_cheapest_walks(graph, robot, special)[own] for robot, own in zip(robots, subsets, strict=True)])
    reward = np.zeros(subsets.shape[1])
    for index, node in enumerate(special):
        searches = subsets >> index & 1
        occupancy, options = searches.sum(axis=0), range(1, len(robots) + 1)
        reward += np.array([0] + [_value(graph, node, "reward", o) if o <= o_max else -np.inf for o in options])[
            occupancy
        ]
        costs += (
            searches * np.array([0] + [_value(graph, node, "cost", o) - _toll(graph, node) for o in options])[occupancy]
        )
    budgets = np.array([[robot["budget"]] for robot in robots])
    return reward[((costs <= budgets + 1e-9) | (subsets == 0)).all(axis=0)].max()


def check_plan(graph, result):
    """Every route is a walk within its budget, and the reward and costs are what the result says."""
    occupancy = Counter(node for route in result.routes for node in route.searched)
    assert max(occupancy.values(), default=0) <= _o_max(graph)
    for robot, route in zip(graph.graph["robots"], result.routes, strict=True):
        walk = route.vertices
        assert len(set(route.searched)) == len(route.searched)
        assert set(route.searched) <= set(walk)
        if walk:
            assert robot.get("start") in (None, walk[0])
            assert robot.get("end") in (None, walk[-1])
        elif robot.get("start") is not None or robot.get("end") is not None:
            assert _cheapest_walks(graph, robot, [])[0] > robot["budget"]
        cost = sum(graph.edges[step]["cost"] for step in itertools.pairwise(walk))
        cost += sum(_toll(graph, node) for node in walk)
        cost += sum(_value(graph, node, "cost", occupancy[node]) - _toll(graph, node) for node in route.searched)
        assert route.cost == pytest.approx(cost)
        assert cost <= robot["budget"] + 1e-9
        assert graph.graph["pass_through"] or set(walk) <= set(occupancy)
    collected = math.fsum(_value(graph, node, "reward", count) for node, count in occupancy.items())
    assert result.reward == pytest.approx(collected)
    assert result.lower_bound <= result.reward <= result.upper_bound
