import math
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins
from sklearn import metrics

import dygraph
from dygraph import DygraphError, DygraphWarning, moralize, score_graph, score_marginals
from dygraph.scoring.moral import marginal_pairs


@pytest.mark.parametrize("seed", range(12))
def test_moralization_against_a_path_search(seed):
    graph = nx.gnp_random_graph(8, 0.15 + seed / 40, seed=seed)
    subsets = np.array(list(combinations(range(8), 2 + seed % 4)), dtype=np.int32)
    for subset, joined in zip(
        subsets.tolist(), marginal_pairs(graph, range(8), subsets), strict=True
    ):
        expected = twins.moral_edges(graph, subset)
        assert twins.edge_set(moralize(graph, subset)) == expected
        assert joined.tolist() == [frozenset(pair) in expected for pair in combinations(subset, 2)]


def test_parents_are_married_first():
    assert moralize(nx.DiGraph(["ac", "bc", "de"]), ["a", "b", "d"]).adj == {
        "a": {"b": {}},
        "b": {"a": {}},
        "d": {},
    }


def test_ratios_against_scikit_learn():
    found, truth = (nx.gnp_random_graph(12, 0.4, seed=seed) for seed in (1, 2))
    guess, real = (
        [g.has_edge(*pair) for pair in combinations(range(12), 2)] for g in (found, truth)
    )
    scores = score_graph(found, truth)
    assert (
        scores.confusion_matrix.to_numpy().tolist()
        == metrics.confusion_matrix(real, guess).tolist()
    )
    assert scores.precision == pytest.approx(metrics.precision_score(real, guess))
    assert scores.fdr == pytest.approx(1 - metrics.precision_score(real, guess))
    assert scores.recall == pytest.approx(metrics.recall_score(real, guess))
    assert scores.specificity == pytest.approx(metrics.recall_score(real, guess, pos_label=False))
    assert scores.f1 == pytest.approx(metrics.f1_score(real, guess))
    assert scores.mcc == pytest.approx(metrics.matthews_corrcoef(real, guess))
    assert scores.complete_f1 == pytest.approx(metrics.f1_score(real, [True] * 66))


def test_undefined_ratios():
    scores = score_graph(nx.empty_graph(3), [(0, 1)])
    assert math.isnan(scores.fdr) and math.isnan(scores.mcc) and scores.f1 == 0
    assert "FDR undefined" in repr(scores) and scores.to_dict()["fdr"] is None


def test_every_form_of_reference():
    found, truth = nx.Graph(["ab", "bc", "cd"]), nx.Graph(["ab", "bc", "ac"])
    truth.add_node("d")
    matrix = nx.to_pandas_adjacency(truth)
    forms = [truth, list(truth.edges), nx.to_pandas_edgelist(truth), np.array(truth.edges)]
    forms += [matrix, matrix.iloc[::-1], matrix.to_numpy(), nx.to_scipy_sparse_array(truth)]
    for form in forms:
        scores = score_graph(found, form)
        assert (scores.tp, scores.fp, scores.fn, scores.tn) == (2, 1, 1, 2)
    with pytest.warns(DygraphWarning, match="not symmetric"):
        assert score_graph(truth, [[0, 0, 1, 0], [0, 0, 1, 0], [0] * 4, [0] * 4]).f1 == 1


def test_unmatched_nodes_are_named():
    with pytest.raises(DygraphError, match=r"'bee' are not in the data.*'b'"):
        score_graph(nx.Graph(["ab"]), [("a", "bee")])
    with pytest.raises(DygraphError, match="'z'"):
        moralize([("a", "b")], ["a", "z"])


def test_breakdowns_match_the_marginal_graphs(rochdale):
    reference = dygraph.datasets.load_rochdale_reference()
    scores, records = score_marginals(rochdale, reference), []
    for graph in rochdale.marginals():
        truth = twins.moral_edges(reference, list(graph))
        for pair in combinations(graph, 2):
            found, real = graph.has_edge(*pair), frozenset(pair) in truth
            records.append((tuple(graph), pair, found and real, real and not found))
    table = pd.DataFrame(records, columns=["subset", "pair", "tp", "fn"])
    by_pair = scores.per_pair.assign(pair=lambda t: list(zip(t.source, t.target, strict=True)))
    for key, ours in (("subset", scores.per_subset), ("pair", by_pair)):
        assert (
            ours.set_index(key)[["tp", "fn"]].to_dict()
            == table.groupby(key)[["tp", "fn"]].sum().to_dict()
        )


def test_excluded_columns_are_marginalized_out():
    simulation = dygraph.simulate(nx.path_graph("abc"), 3000, strength=2.5, random_state=0)
    assert score_graph(dygraph.learn_graph(simulation.data, exclude="b"), simulation.graph).tp == 1
