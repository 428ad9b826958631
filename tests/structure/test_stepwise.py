import math
from contextlib import nullcontext

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins
from sklearn.linear_model import LogisticRegression

import dygraph
from dygraph import DygraphWarning, learn_graph, score_graph, simulate
from dygraph.structure.stepwise.decision import edge_thresholds


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"levels": 3},
        {"higher_order": 1.0},
        {"levels": {f"x{at}": 5 + at % 3 for at in range(30)}},
    ],
)
def test_recovery(options):
    simulation = simulate(30, 3000, random_state=11, sweeps=40, **options)
    assert score_graph(learn_graph(simulation.data), simulation.graph).f1 >= 0.95


def test_refinement_separates_what_two_variables_cannot():
    graph = nx.complete_bipartite_graph(2, 6)
    simulation = simulate(graph, 8000, strength=1.8, random_state=2)
    result = learn_graph(simulation.data, k=3)
    assert result.merged_graph.has_edge(0, 1)
    assert twins.edge_set(result.graph) == twins.edge_set(graph)


@pytest.mark.parametrize("rows", [200, 2000])
def test_independent_variables(rows):
    tables = (np.random.default_rng(seed).integers(2, size=(rows, 30)) for seed in range(10))
    assert np.mean([learn_graph(table).graph.number_of_edges() for table in tables]) <= 1


def test_log_odds_ratio_is_conditional_and_signed():
    simulation = simulate(nx.cycle_graph("abcd"), 20_000, imbalance=0.8, random_state=5)
    frame, graph = simulation.data, learn_graph(simulation.data).graph
    for a, b, values in graph.edges(data=True):
        logit = LogisticRegression().fit(frame[list(graph[a])], frame[a])
        assert values["log_odds_ratio"] == pytest.approx(
            logit.coef_[0, list(graph[a]).index(b)], abs=0.02
        )
    flipped = learn_graph(frame.assign(a=1 - frame["a"])).graph
    assert flipped["a"]["b"]["log_odds_ratio"] == pytest.approx(-graph["a"]["b"]["log_odds_ratio"])


def test_strength_and_bayes_factor_of_one_table():
    counts = np.array([[4000, 1000], [2000, 3000]])
    edge = learn_graph(dygraph.Table.from_counts(counts), weigh=False).graph[0][1]
    shares = counts / counts.sum()
    information = (shares * np.log(shares / np.outer(shares.sum(1), shares.sum(0)))).sum()
    assert edge["strength"] == pytest.approx(math.sqrt(1 - math.exp(-2 * information)), rel=1e-3)
    variance = (1 / counts).sum()  # of the log odds ratio, whose prior variance is 4
    expected = 10_000 * information - math.log(4 / variance) / 2 - math.log(6) ** 2 / 8
    assert edge["log_bayes_factor"] == pytest.approx(expected, abs=0.1)


def test_pairs_that_interact_only_through_a_third():
    counts = np.exp(np.einsum("i,j,k->ijk", [1, -1], [1, -1], [0.4 + 0.6, 0.4 - 0.6]))
    result = learn_graph(
        dygraph.Table.from_counts(np.round(300 * counts / counts.sum(axis=(0, 1))))
    )
    assert result.graph.number_of_edges() == 3
    assert not result.marginal([0, 2]).edges
    assert result.graph[0][1]["log_odds_ratio"] == pytest.approx(1.6, abs=0.1)  # mean of 4 and -0.8


def noisy(rng, values, error):
    return np.where(rng.random(len(values)) < error, 1 - values, values)


@pytest.mark.parametrize("slips", [0, 2])
@pytest.mark.parametrize("seed", range(4))
def test_copies_and_near_copies_lose_no_link(seed, slips):
    rng = np.random.default_rng(seed)
    frame = simulate(nx.path_graph("abc"), 2000, levels=3, strength=3, random_state=seed).data
    copies = [f"b{at}" for at in range(7 if not slips else 1)]
    for name in copies:
        frame[name] = (frame["b"] + 1 + (rng.permutation(2000) < slips)) % 3
    with nullcontext() if slips else pytest.warns(dygraph.DygraphWarning, match="repeats"):
        graph = learn_graph(frame).graph
    assert nx.is_connected(graph) and not graph.has_edge("a", "c")


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_columns_in_which_one_person_differs_are_no_copies():
    frame = simulate(nx.path_graph("abc"), 1000, strength=2, random_state=0).data
    lonely = np.arange(1000) == 7
    result = learn_graph(frame.assign(rare=lonely, seldom=lonely))
    assert not result._details.run.decision.stepwise.sources
    assert twins.edge_set(result.graph) == twins.edge_set(nx.path_graph("abc"))


@pytest.mark.filterwarnings("ignore:tables with no complete row")
def test_split_questionnaire_keeps_its_evidence():
    rng, half = np.random.default_rng(0), np.arange(4000) < 2000
    a = rng.integers(2, size=4000)
    b, c = (np.where(asked, noisy(rng, a, 0.2), np.nan) for asked in (half, ~half))
    with pytest.warns(dygraph.DygraphWarning, match="no one answered both"):
        graph = learn_graph(pd.DataFrame({"a": a, "b": b, "c": c})).graph
    for other in "bc":
        assert graph["a"][other]["log_odds_ratio"] == pytest.approx(math.log(16), abs=0.25)


def test_mostly_missing_columns_hide_no_edge():
    rng = np.random.default_rng(0)
    a = rng.integers(2, size=5000)
    c = noisy(rng, a, 0.35)
    b, d = (np.where(rng.random(5000) < 0.95, np.nan, noisy(rng, x, 0.05)) for x in (a, c))
    with pytest.warns(dygraph.DygraphWarning, match="over half the values are missing"):
        result = learn_graph(pd.DataFrame({"a": a, "b": b, "c": c, "d": d}), weigh=False)
        weighed = learn_graph(pd.DataFrame({"a": a, "b": b, "c": c, "d": d}))
    graph = result.graph
    assert twins.edge_set(weighed.graph) >= twins.edge_set(nx.path_graph("bacd"))
    assert twins.edge_set(graph) >= twins.edge_set(nx.path_graph("bacd"))
    alone = learn_graph(pd.DataFrame({"a": a, "c": c}), weigh=False).graph["a"]["c"][
        "log_bayes_factor"
    ]
    assert graph["a"]["c"]["log_bayes_factor"] == pytest.approx(alone, abs=0.1)


@pytest.mark.filterwarnings("ignore:over half the values")
def test_a_filter_question_is_not_joined_to_its_follow_up():
    rng = np.random.default_rng(0)
    vote, asked = rng.integers(2, size=(2, 2000))
    frame = pd.DataFrame({"vote": vote, "asked": asked, "party": np.where(asked, vote, np.nan)})
    with pytest.warns(DygraphWarning, match="those who answered: 'party' by 'asked'"):
        result = learn_graph(frame)
    assert twins.edge_set(result.graph) == {frozenset(("vote", "party"))}


@pytest.mark.parametrize("baseline", ["modal", {0: 3}])
def test_evidence_of_many_levels(baseline):
    counts = np.full((14, 14), 50.0)
    counts[0], counts[:, 0], counts[0, 0] = 1, 1, 12_000
    shares = counts / counts.sum()
    information = (shares * np.log(shares / np.outer(shares.sum(1), shares.sum(0)))).sum()
    edge = learn_graph(dygraph.Table.from_counts(counts), baseline=baseline).graph[0][1]
    assert edge["strength"] == pytest.approx(math.sqrt(1 - math.exp(-2 * information)), abs=0.005)
    assert edge["log_bayes_factor"] == pytest.approx(counts.sum() * information, rel=0.05)


@pytest.mark.filterwarnings("ignore:.* rows are copies of other rows")
def test_repeated_rows_do_not_grow_models_without_end():
    frame = simulate(50, 1000, random_state=0).data.sample(frac=1, replace=True, random_state=0)
    assert max(map(len, learn_graph(frame)._details.run.decision.stepwise.models)) < 30


def test_awkward_columns_give_finite_evidence():
    frame = simulate(nx.path_graph("abcde"), 2000, strength=2, random_state=0).data
    rng = np.random.default_rng(0)
    frame["copy"], frame["both"] = frame["e"], frame["a"] & frame["b"]
    frame["region"] = rng.integers(25, size=2000) + 25 * (frame["c"] ^ (rng.random(2000) < 0.1))
    frame["once"] = np.arange(2000) == 7
    with pytest.warns(dygraph.DygraphWarning, match=r"first column repeats.*\('e', 'copy'\)"):
        result = learn_graph(frame)
    assert np.isfinite(result.edges[["support", "log_bayes_factor", "strength"]]).all(axis=None)
    assert result.graph.has_edge("e", "copy") and result.graph.has_edge("a", "both")
    assert list(result.graph["region"]) == ["c"] and not result.graph["once"]


def test_edge_penalty_trades_recall_for_precision():
    frame = simulate(25, 300, strength=0.8, random_state=0).data
    loose, usual, strict = (
        twins.edge_set(learn_graph(frame, edge_penalty=p).graph) for p in (-2, 0, 3)
    )
    assert strict < usual < loose


def test_thresholds_follow_the_density():
    assert edge_thresholds(np.full((30, 30), -np.inf), 1.0)[0, 1] == pytest.approx(math.log(871))
    triangles = nx.to_numpy_array(nx.disjoint_union_all([nx.complete_graph(3)] * 10))
    thresholds = edge_thresholds(np.where(triangles > 0, 50.0, -np.inf), 1.0)
    assert thresholds[0, 1] == pytest.approx(math.log(4)) and thresholds[0, 5] > 5


@pytest.mark.filterwarnings("ignore:.*will have no signs")
def test_missing_values_cost_little(mixed):
    frame = mixed.data.mask(np.random.default_rng(0).random(mixed.data.shape) < 0.05)
    assert (
        score_graph(learn_graph(frame), mixed.graph).f1
        >= score_graph(learn_graph(mixed.data), mixed.graph).f1 - 0.05
    )


@pytest.mark.parametrize("weigh", [True, False])
@pytest.mark.parametrize(
    ("variables", "levels", "noise", "gaps"),
    [(8, 2, 0.3, 0), (20, 2, 0, 0), (20, 2, 0.1, 0.1), (7, 3, 0.2, 0), (5, 5, 0.2, 0)],
)
def test_an_isolated_exclusive_or(variables, levels, noise, gaps, weigh):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(levels, size=(1500, variables)))
    frame[4] = (frame[0] + frame[2] + (rng.random(1500) < noise)) % levels
    frame = frame.mask(rng.random(frame.shape) < gaps)
    graph = learn_graph(frame, weigh=weigh, search="exhaustive").graph
    assert set(graph.edges) == {(0, 2), (0, 4), (2, 4)}
    graph = learn_graph(frame, weigh=weigh, search="exhaustive", forbidden=[(0, 2)]).graph
    assert not graph.has_edge(0, 2)
