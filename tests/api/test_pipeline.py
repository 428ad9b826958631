import os
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins

import dygraph
from dygraph import DygraphError, DygraphWarning, learn_graph
from dygraph.marginal.search import visit
from dygraph.results.bootstrap import resample_weights
from dygraph.structure.stepwise import graph as stepwise_graph


def evidence(result):
    kept = ("support", "log_bayes_factor", "strength", "stability", "probability", "association")
    return {
        frozenset((a, b)): [own.get(key) for key in kept]
        for a, b, own in result.graph.edges(data=True)
    }


@pytest.mark.parametrize("search", ["exhaustive", "neighbours"])
@pytest.mark.filterwarnings("ignore:.*will have no signs")
def test_order_labels_form_and_workers_change_nothing(mixed, search, monkeypatch):
    frame, options = mixed.data, {"search": search, "bootstrap": 3}
    expected = learn_graph(frame, n_jobs=1, **options)
    assert expected.graph.number_of_edges() > 10
    monkeypatch.setattr(visit, "CHUNK_WORK", 100)
    monkeypatch.setattr(stepwise_graph, "SMALL_WORK", 0)
    forms = [
        (frame.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=0), {}),
        (frame.map([3, 10, 11, 40].__getitem__), {}),
        (frame.value_counts().reset_index(), {"counts": "count"}),
        (dygraph.contingency_table(frame), {}),
        (frame, {"n_jobs": 3}),
    ]
    for data, own in forms:
        result = learn_graph(data, **options, **own)
        assert evidence(result) == evidence(expected)
        assert twins.edge_set(result.merged_graph) == twins.edge_set(expected.merged_graph)


@pytest.mark.parametrize("options", [{"ordered": False}, {"weigh": False}])
def test_without_order_any_labels_do(mixed, options):
    frame = mixed.data.copy()
    frame[["x0", "x1", "x2"]] = frame[["x0", "x1", "x2"]].map(["z", "m", "a", "q"].__getitem__)
    assert evidence(learn_graph(frame, **options)) == evidence(learn_graph(mixed.data, **options))


def test_hash_seed_changes_nothing():
    command = [sys.executable, "-m", "dygraph", "learn", "rochdale", "--search", "neighbours"]
    outputs = {
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"
    }
    assert len(outputs) == 1


@pytest.mark.parametrize("search", ["exhaustive", "neighbours"])
@pytest.mark.parametrize("refine", [False, True])
def test_constraints_hold_in_every_stage(search, refine):
    wanted, unwanted = ("Asian", "HouseholdWorking"), ("Child", "Age")
    result = learn_graph(
        "rochdale",
        required=[wanted],
        forbidden=[unwanted],
        search=search,
        refine=refine,
        bootstrap=3,
    )
    for graph in (
        result.graph,
        result.merged_graph,
        result.marginal([*wanted, *unwanted]),
        *result.marginals(),
    ):
        assert graph.has_edge(*wanted) == (set(wanted) <= set(graph))
        assert not graph.has_edge(*unwanted)
    assert (result.stability.at[wanted], result.stability.at[unwanted]) == (1, 0)
    assert "required" in str(result.explain(*wanted)) and "forbidden" in str(
        result.explain(*unwanted)
    )


@pytest.mark.parametrize("search", ["exhaustive", "neighbours"])
def test_explanations(search):
    frame = dygraph.simulate(nx.path_graph("abcde"), 5000, strength=2.5, random_state=0).data
    result = learn_graph(frame, k=3, search=search)
    apart, together = result.explain("a", "c"), result.explain("a", "b")
    assert not apart.joined and apart.separating_subset == ("a", "c", "b")
    assert apart.log_bayes_factor < apart.threshold
    assert "The table with b separates them" in str(apart)
    assert together.joined and together.separating_subset is None
    assert together.log_bayes_factor == result.graph["a"]["b"]["log_bayes_factor"]
    with pytest.raises(DygraphError, match="'z'"):
        result.explain("a", "z")


def test_bootstrap_draws_observations_not_distinct_rows():
    rng, weights = np.random.default_rng(0), np.array([900.0, 90.0, 10.0])
    draws = np.array([resample_weights(weights, rng) for _ in range(4000)])
    assert (draws.sum(axis=1) == 1000).all()
    assert draws.var(axis=0) == pytest.approx(weights * (1 - weights / 1000), rel=0.1)


def test_stability_is_seeded_and_survives_lost_levels(households):
    frame = households.assign(rare=np.arange(665) == 3)
    options = {"bootstrap": 12, "baseline": {"rare": True}}
    first, again, other = (learn_graph(frame, random_state=seed, **options) for seed in (1, 1, 2))
    assert first.stability.equals(again.stability) and not first.stability.equals(other.stability)
    assert first.graph["Age"]["Child"]["stability"] == 1
    assert 0 < first.edges["stability"].min() < 1


@pytest.mark.parametrize("missing", ["available", "drop"])
def test_constant_and_empty_columns_change_nothing(households, rochdale, missing):
    with pytest.warns(DygraphWarning, match="isolated nodes"):
        result = learn_graph(households.assign(one="x", none=np.nan), missing=missing)
    assert evidence(result) == evidence(rochdale)
    assert result.graph.degree["one"] == result.graph.degree["none"] == 0
    assert len(result.notes) == 2 and "constant or empty" in str(result.explain("one", "Age"))


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
@pytest.mark.parametrize(
    "rows", [[[1, 2]], [[1, 2], [1, 3]], [[1, None], [2, None], [None, 1], [None, 2]]]
)
@pytest.mark.parametrize("search", ["auto", "neighbours"])
def test_hardly_any_data(rows, search):
    result = learn_graph(pd.DataFrame(rows), search=search, bootstrap=2)
    assert len(result.graph) == 2 and "No edges" in result.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1}, "k must"),
        ({"k": 2.5}, "2.5"),
        ({"alpha": 0}, "alpha"),
        ({"alpha": np.nan}, "alpha"),
        ({"prior": -1}, "prior"),
        ({"merge": "most"}, "'most'"),
        ({"merge": 1.5}, "1.5"),
        ({"baseline": {"Age": "old"}}, "'old'"),
        ({"search": "all"}, "search"),
        ({"missing": "impute"}, "missing"),
        ({"refine": "no"}, "refine"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"bootstrap": -1}, "bootstrap"),
        ({"bins": 1}, "bins"),
        ({"counts": "n"}, "counts column: 'n'"),
        ({"columns": ["Age"]}, "two variables"),
        ({"required": ("Age", "Child")}, "list of pairs"),
        ({"required": [("Age", "Agee")]}, "'Agee'"),
        ({"required": [("Age", "Age")]}, "itself"),
        ({"required": [("Age", "Child")], "forbidden": [("Child", "Age")]}, "both"),
        ({"fdr": 1}, "fdr"),
        ({"fdr": 0.1, "weigh": False}, "weigh=False"),
        ({"ordered": ["Agee"]}, "'Agee'"),
        ({"ordered": {"Age": ["<38", "old"]}}, "'old'"),
        ({"edge_penalty": 1, "refine": False}, "edge_penalty"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(DygraphError, match=message):
        learn_graph("rochdale", **options)


@pytest.mark.parametrize(("people", "share", "rows"), [(1, 0.01, 2000), (2, 0.05, 500)])
def test_a_person_or_two_with_every_symptom_join_nothing(people, share, rows):
    symptoms = np.random.default_rng(1).random((rows, 15)) < share
    assert len(learn_graph(symptoms).edges) <= 2
    symptoms[:people] = True
    with pytest.warns(DygraphWarning, match=f"{people} rows? gives? so many rare answers"):
        result = learn_graph(symptoms)
    assert len(result.edges) <= 2 and result.info["rows"] == rows


def test_a_notice_points_at_the_users_own_line(households):
    with pytest.warns(DygraphWarning) as heard:
        learn_graph(households.assign(constant=1))
    assert {own.filename for own in heard} == {__file__}


def test_support_is_made_once_and_survives_pickling_unread():
    result = learn_graph("rochdale")
    unread = pickle.dumps(result)
    assert result.support is result.support and result.support.at["Age", "Child"] == 1
    pd.testing.assert_frame_equal(pickle.loads(unread).support, result.support)
