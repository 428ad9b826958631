from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins

import dygraph
from dygraph import DygraphError, DygraphWarning, learn_graph
from dygraph.marginal.search.closeness import best_neighbours, closeness_of, rank_partners


@pytest.mark.parametrize(
    ("k", "missing_share", "options"),
    [
        (2, 0, {}),
        (3, 0.05, {"alpha": 0.4}),
        (4, 0, {"prior": 0.5}),
        (3, 0, {"prior": "1/d", "full_path": True}),
    ],
)
def test_sweep_and_merge_match_the_dense_twin(mixed, k, missing_share, options):
    frame = mixed.data.iloc[:, :7]
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < missing_share)
    expected = {
        subset: twins.marginal_edges(frame, subset, **options) for subset in combinations(frame, k)
    }
    result = learn_graph(frame, k=k, refine=False, **options)
    assert {tuple(graph): twins.edge_set(graph) for graph in result.marginals()} == expected
    support = {
        frozenset(pair): np.mean(
            [frozenset(pair) in e for s, e in expected.items() if set(pair) <= set(s)]
        )
        for pair in combinations(frame, 2)
    }
    assert {pair: result.support.at[tuple(pair)] for pair in support} == pytest.approx(support)
    rules = {"all": 1, "majority": 0.501, "any": 1e-9, 0.8: 0.8}
    for rule, least in rules.items():
        graph = learn_graph(frame, k=k, refine=False, merge=rule, **options).graph
        assert twins.edge_set(graph) == {pair for pair, share in support.items() if share >= least}


def test_rochdale_figures(rochdale):
    scores = dygraph.score_marginals(rochdale, dygraph.datasets.load_rochdale_reference())
    assert (scores.tp, scores.fp, scores.fn, scores.tn) == (321, 1, 94, 4)
    assert rochdale.merged_graph.number_of_edges() == 14
    assert (rochdale.info["search"], rochdale.info["visited"]) == ("exhaustive", 70)


def test_neighbour_search_finds_a_lattice_from_few_subsets():
    simulation = dygraph.simulate(nx.grid_2d_graph(6, 7), 4000, random_state=0)
    result = learn_graph(simulation.data)
    assert result.info["search"] == "neighbours"
    assert result.info["visited"] < 111_930 / 30
    assert f"{result.info['visited']:,} subsets visited" in result.summary()
    assert twins.edge_set(result.merged_graph) >= twins.edge_set(simulation.graph)
    assert dygraph.score_graph(result.merged_graph, simulation.graph).f1 > 0.95
    assert twins.edge_set(result.graph) == twins.edge_set(
        learn_graph(simulation.data, search="exhaustive").graph
    )
    scores = dygraph.score_marginals(result, simulation.graph, max_subsets=500)
    assert scores.sampled and "(seed 0) of 500 of the 111,930" in scores.scope


def test_neighbour_support_counts_the_visited_subsets(mixed):
    result = learn_graph(mixed.data, search="neighbours", refine=False, merge="majority")
    names = result._details.run.data.names
    visited = [
        [names[variable] for variable in row if variable >= 0]
        for row in result._details.run.tally.subsets
    ]
    graphs = [result.marginal(subset) for subset in [*combinations(names, 2), *visited]]
    assert len({frozenset(graph) for graph in graphs}) == result.info["visited"]
    for pair in combinations(names, 2):
        votes = [graph.has_edge(*pair) for graph in graphs if set(pair) <= set(graph)]
        assert result.support.at[pair] == pytest.approx(np.mean(votes))


def test_neighbour_kernels_match_plain_code(mixed):
    from scipy.stats import chi2_contingency

    data = learn_graph(mixed.data, refine=False)._details.run.data
    pairs = np.array(list(combinations(range(12), 2)), dtype=np.int32)
    closeness = closeness_of(data, pairs)
    live = nx.to_numpy_array(mixed.graph, data.names) > 0
    ranking = rank_partners(closeness, closeness > 0)
    best = best_neighbours(pairs.astype(np.int64), live, closeness, ranking, 3)
    for (a, b), found in zip(pairs, best, strict=True):
        table = pd.crosstab(mixed.data[data.names[a]], mixed.data[data.names[b]])
        test = chi2_contingency(table, correction=False)
        assert closeness[a, b] == pytest.approx(test.statistic / test.dof, rel=1e-5)
        around = set(np.flatnonzero(live[a] | live[b])) - {a, b}
        ranked = sorted(around, key=lambda c: -(1 + closeness[a, c]) * (1 + closeness[b, c]))
        assert found.tolist() == [*ranked, -1, -1, -1][:3]


@pytest.mark.parametrize("density", [0.05, 0.3, 1.0])
def test_best_neighbours_stop_early_without_missing_one(density):
    """Closeness takes few values here, zero among them, so most merits are tied."""
    rng = np.random.default_rng(0)
    paired = np.triu(rng.random((30, 30)) < density, 1)
    live = paired & (rng.random((30, 30)) < 0.7)
    live |= live.T
    closeness = (paired * rng.choice([0, 1, 3, 50], (30, 30))).astype(np.float32)
    closeness += closeness.T
    pairs = np.array(list(combinations(range(30), 2)))
    best = best_neighbours(pairs, live, closeness, rank_partners(closeness, paired | paired.T), 4)
    for (a, b), found in zip(pairs, best, strict=True):
        around = sorted(set(np.flatnonzero(live[a] | live[b])) - {a, b})
        ranked = sorted(around, key=lambda c: -(1 + closeness[a, c]) * (1 + closeness[b, c]))
        assert found.tolist() == [*ranked, -1, -1, -1, -1][:4]


def test_oversized_tables_fall_back_to_smaller_subsets():
    simulation = dygraph.simulate(nx.path_graph(4), 900, levels=7, strength=2.5, random_state=0)
    with pytest.warns(DygraphWarning, match="more than 1,024 cells"):
        result = learn_graph(simulation.data, refine=False)
    assert "1 skipped" in result.summary()
    assert result.support.equals(learn_graph(simulation.data, refine=False, k=3).support)
    assert twins.edge_set(result.graph) >= twins.edge_set(simulation.graph)


@pytest.mark.parametrize(
    ("shape", "levels", "options", "message"),
    [
        ((20, 600), 2, {"search": "exhaustive"}, "5,346,164,850 subsets.*neighbours"),
        ((20, 30), 2, {"k": 20}, "1,048,576 cells.*lower k"),
        ((5000, 2), 120, {"bins": 250}, "table of [01], [01] would have 14,400 cells"),
        ((4, 5001), 2, {}, "5,001 variables"),
    ],
)
def test_limits(shape, levels, options, message):
    with pytest.raises(DygraphError, match=message):
        learn_graph(np.random.default_rng(0).integers(levels, size=shape), **options)
