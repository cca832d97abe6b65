import threading

import networkx
import numpy as np
import pytest

from fractal_search_planner.search.decomposition.hierarchy import build_hierarchy, max_levels
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.pace import Pace
from fractal_search_planner.search.decomposition.partition import cut_costs, members_of, partition, rough_partition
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


@pytest.mark.parametrize("cut", [partition, rough_partition])
@pytest.mark.parametrize("shape", SHAPES)
def test_parts_are_connected(shape, cut):
    graph, weights = weights_of(SHAPES[shape], np.random.default_rng(0).random(len(SHAPES[shape])))
    for count in (2, 7, 40):
        for members in members_of(cut(weights, count)):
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
    def leaves(part, tier=0):
        return [leaf for child in part.children for leaf in leaves(child, tier + 1)] or [(tier, part.vertices)]

    weights, pace = cut_costs(problem_of(grid_graph(16, [{"budget": 1}]))), Pace(256, 0, 1e9, threading.Event(), None)
    for levels, branching, tiers in [(0, 0, 0), (1, 16, 1), (2, 4, 3), (3, 2, 7)]:
        tree = build_hierarchy(weights, np.ones(256, bool), Decomposition(levels), 16, pace)[0]
        assert len(tree.children) == branching
        assert max(tier for tier, _ in leaves(tree)) == tiers
        assert sorted(np.concatenate([vertices for _, vertices in leaves(tree)])) == list(range(256))
