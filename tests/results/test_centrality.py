import networkx as nx
import numpy as np
import pytest

from dygraph.results.nodes import centrality
from dygraph.results.nodes.centrality import centralities
from dygraph.results.nodes.communities import community_stability
from dygraph.results.nodes.table import columns_from_draws, node_table

NAN = np.nan
EDGES = {
    **{(0, 1): 0.3, (0, 2): -0.2, (1, 2): 0.1, (2, 3): 0.4, (1, 4): -0.15, (3, 4): 0.25},
    **{(3, 5): 0.2, (4, 6): 0.2, (5, 6): 0.25, (0, 6): 0.05, (7, 8): 0.5},
}
# centrality_auto of R's qgraph 1.9.3, on these weights among ten variables.
QGRAPH = {
    "betweenness": [1, 2, 2, 5, 5, 1, 1, 0, 0, 0],
    "closeness": [
        *(0.01875, 0.01775147929, 0.02419354839, 0.02586206897, 0.02429149798),
        *(0.01863354037, 0.01780415430, NAN, NAN, NAN),
    ],
    "strength": [0.55, 0.55, 0.7, 0.85, 0.6, 0.45, 0.5, 0.5, 0.5, 0],
    "expected_influence": [0.15, 0.25, 0.3, 0.85, 0.3, 0.45, 0.5, 0.5, 0.5, 0],
}


def table_of(groups, unsigned=()):
    graph = nx.empty_graph(10)
    for ends, weight in EDGES.items():
        values = {"strength": abs(weight)} if ends in unsigned else {"association": weight}
        graph.add_edge(*ends, **values)
    communities = dict(enumerate([1, 1, 1, 2, 2, 2, 2, 3, 3, 4]))
    return node_table(graph, communities, groups, {})


def close_to(expected):
    return pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("measure", QGRAPH)
def test_centralities_are_qgraphs(measure):
    assert table_of([None] * 10)[measure].tolist() == close_to(QGRAPH[measure])


@pytest.mark.parametrize("seed", range(4))
def test_betweenness_shares_ties_as_networkx_does(seed, monkeypatch):
    monkeypatch.setattr(centrality, "_MOST_CELLS", 500)  # a few sources at a time
    graph = nx.gnm_random_graph(30, 45, seed=seed)
    lengths = np.random.default_rng(seed).integers(1, 4, 45).tolist()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, lengths, strict=True)), "weight")
    matrix = nx.to_numpy_array(graph)
    weights = np.divide(0.3, matrix, out=np.zeros_like(matrix), where=matrix > 0)
    found = centralities(weights, weights < 0, np.zeros(30, int))["betweenness"]
    expected = nx.betweenness_centrality(graph, weight="weight", normalized=False)
    assert found.tolist() == pytest.approx(list(expected.values()))


def test_bridges_join_groups_or_else_communities():
    nodes = table_of([None] * 10)
    assert nodes["bridge_strength"].tolist() == close_to(
        [0.05, 0.15, 0.4, 0.4, 0.15, 0, 0.05, 0, 0, 0]
    )
    nodes = table_of(["a", "a", "b", "b", "b", "b", None, "a", "b", "a"])
    assert nodes["bridge_strength"].tolist() == close_to(
        [0.2, 0.25, 0.3, 0, 0.15, 0, NAN, 0.5, 0.5, 0]
    )
    assert nodes["bridge_influence"][:3].tolist() == close_to([-0.2, -0.05, -0.1])


def test_an_edge_without_a_sign_leaves_influence_undefined():
    nodes = table_of([None] * 10, unsigned=[(0, 1), (2, 3)])
    assert nodes["strength"].tolist() == close_to(QGRAPH["strength"])
    assert nodes["expected_influence"][:5].tolist() == close_to([NAN, NAN, NAN, NAN, 0.3])
    assert nodes["bridge_influence"][:5].tolist() == close_to([0.05, -0.15, NAN, NAN, -0.15])


def cliques(members):
    return 0.3 * (np.equal.outer(members, members) & ~np.eye(len(members), dtype=bool))


def test_stability_matches_communities_whatever_their_numbers():
    """The fourth item leaves in 3 draws of 10, which makes the other community the larger."""
    found = np.array([1, 1, 1, 1, 2, 2, 2, 3])
    draws = [cliques(found)] * 7 + [cliques([1, 1, 1, 2, 2, 2, 2, 3])] * 3
    assert community_stability(draws, found).tolist() == close_to([1, 1, 1, 0.7, 1, 1, 1, NAN])


def test_communities_that_merge_are_not_both_stable():
    found = np.array([1, 1, 1, 1, 2, 2, 2])
    draws = [cliques(found), cliques([1] * 7)]
    assert community_stability(draws, found).tolist() == [1] * 4 + [0.5] * 3


def test_communities_of_noise_are_unstable():
    draws = np.random.default_rng(0).normal(0, 0.05, (20, 18, 18))
    assert community_stability(draws, np.arange(18) % 3 + 1).mean() < 0.6


def test_intervals_are_quantiles_of_the_draws():
    draws = np.column_stack([np.linspace(0.1, 0.5, 41), np.full(41, -0.2)])
    ends = np.array([(0, 1), (1, 2)])
    same = np.ones(3, int)
    columns = columns_from_draws(draws, ends, np.zeros((3, 3), bool), same, same)
    assert columns["strength_low"].tolist() == close_to([0.11, 0.31, 0.2])
    assert columns["expected_influence_high"].tolist() == close_to([0.49, 0.29, -0.2])
    assert columns["betweenness_low"].tolist() == [0, 1, 0]
