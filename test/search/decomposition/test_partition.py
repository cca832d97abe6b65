import networkx
import numpy as np
import pytest

from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.partition import cut_costs, members_of, partition
from fractal_search_planner.search.decomposition.territories import cut_territories, order_along
from fractal_search_planner.search.decomposition.tree import build_tree, max_levels, update_tree
from small_problems import grid_graph, problem_of

SHAPES = {
    "grid": networkx.grid_2d_graph(25, 25),
    "path": networkx.path_graph(300),
    "star": networkx.star_graph(300),
    "tree": networkx.balanced_tree(3, 5),
    "complete": networkx.complete_graph(60),
    "scattered": networkx.gnm_random_graph(300, 250, seed=0),
    "one way": networkx.gn_graph(200, seed=0),
    "no edges": networkx.empty_graph(20),
}


def weights_of(shape, rewards=1):
    graph = networkx.convert_node_labels_to_integers(shape)
    networkx.set_edge_attributes(graph, 1, "cost")
    networkx.set_node_attributes(graph, dict(enumerate(np.broadcast_to(rewards, len(graph)))), "reward")
    graph.graph["robots"] = [{"budget": 1}]
    return graph, cut_costs(problem_of(graph))


def tiers_of(tree):
    return [tree.parts(tier) for tier in range(len(tree.counts))]


def groups_in(tree, names):
    return {frozenset(names[each] for each in members) for tier in tiers_of(tree) for members in members_of(tier)}


@pytest.mark.parametrize("shape", SHAPES)
def test_parts_are_connected(shape):
    graph, weights = weights_of(SHAPES[shape], np.random.default_rng(0).random(len(SHAPES[shape])))
    tree = build_tree(problem_of(graph), Decomposition())
    assert tree.counts[-1] == networkx.number_connected_components(graph.to_undirected())
    for labels in [*(partition(weights, count) for count in (2, 7, 40)), *tiers_of(tree)]:
        for members in members_of(labels):
            assert networkx.is_connected(graph.subgraph(members.tolist()).to_undirected())


@pytest.mark.parametrize("count", [2, 7, 25, 50])
def test_a_grid_is_cut_into_even_parts(count):
    sizes = np.bincount(partition(weights_of(SHAPES["grid"])[1], count))
    assert len(sizes) == count
    assert sizes.max() < 2.2 * sizes.mean()


def test_a_graph_without_any_structure_is_still_cut():
    assert partition(weights_of(networkx.random_regular_graph(6, 3000, seed=0))[1], 8).max() >= 3


def test_rooms_are_cut_at_their_doors():
    rooms = networkx.disjoint_union_all([networkx.grid_2d_graph(4, 4)] * 6)
    rooms.add_edges_from((16 * room + 13, 16 * room + 17) for room in range(5))
    labels = partition(weights_of(rooms)[1], 6)
    assert sorted(members.tolist() for members in members_of(labels)) == np.arange(96).reshape(6, 16).tolist()


@pytest.mark.parametrize("scale", [1, 1e-4])
def test_cuts_follow_the_reward_at_any_scale(scale):
    rewards = scale * (np.arange(20) < 8)
    labels = partition(weights_of(networkx.cycle_graph(20), rewards)[1], 2)
    assert sorted(members.tolist() for members in members_of(labels)) == [list(range(8)), list(range(8, 20))]


def test_the_depth_is_at_most_log_log_n():
    assert [max_levels(size) for size in (1, 3, 4, 15, 16, 255, 256, 65_536)] == [0, 0, 1, 1, 2, 2, 3, 4]


def test_each_level_cuts_both_the_subgraphs_and_the_meta_graph():
    problem = problem_of(grid_graph(16, [{"budget": 1}]))
    for levels, top_parts, tiers in [(1, 16, 1), (2, 4, 3), (3, 2, 7)]:
        tree = build_tree(problem, Decomposition(levels))
        assert (len(tree.required), tree.counts[tree.required[-1]], tree.counts[tree.shown]) == (tiers, top_parts, 16)
    assert build_tree(problem, Decomposition(0)).counts == [256, 1]


def test_a_change_remakes_only_the_parts_that_it_touches():
    graph = grid_graph(24, [{"budget": 1}])
    names, edges, before = list(graph), problem_of(graph).edges, build_tree(problem_of(graph), Decomposition())
    graph.remove_edges_from([((8, y), (9, y)) for y in range(9)])  # a new wall
    graph.remove_nodes_from([(4, 4), (4, 5), (5, 4), (5, 5)])
    for node, reward in zip(graph, np.random.default_rng(1).random(len(graph)), strict=True):
        graph.nodes[node]["reward"] = reward
    earlier = np.array([names.index(node) for node in graph])
    old, new = groups_in(before, names), groups_in(update_tree(before, edges, problem_of(graph), earlier), list(graph))
    far = {part for part in old if all(max(node) > 12 for node in part)}
    assert len(far - new) < 0.01 * len(far)
    assert len(far - groups_in(build_tree(problem_of(graph), Decomposition()), list(graph))) > 0.3 * len(far)
    assert frozenset(graph) in new
    assert all(networkx.is_connected(graph.subgraph(part)) for part in new)


def test_territories_hold_their_stops_and_share_out_all_that_is_connected_to_them():
    graph = grid_graph(20, [{"budget": 1}])
    graph.add_node("island", reward=1, cost=1)
    tree, stops = build_tree(problem_of(graph), Decomposition()), [np.arange(40, 60), np.arange(340, 360)]
    owners = cut_territories(tree, stops)
    assert [set(owners[each]) for each in (*stops, [400])] == [{0}, {1}, {-1}]
    assert owners[:400].min() == 0 and owners[:100].mean() < 0.1 and owners[300:400].mean() > 0.9


def test_an_order_along_the_tree_keeps_each_part_together():
    tree = build_tree(problem_of(grid_graph(12, [{"budget": 1}])), Decomposition())
    orders = [order_along(tree, np.arange(144), np.random.default_rng(seed)) for seed in (0, 1)]
    assert not np.array_equal(*orders)
    for tier in tiers_of(tree):
        assert np.count_nonzero(np.diff(tier[orders[0]])) == tier.max()
