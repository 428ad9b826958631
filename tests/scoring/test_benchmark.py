"""`run_benchmark`, the scores of probabilities, BIF files and `dygraph benchmark`."""

import itertools
import time

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

import dygraph

# b and c are independent causes of d, which e follows.
BIF = (
    """network unknown {}
variable b { type discrete [ 2 ] { no, yes }; }
variable c { type discrete [ 2 ] { no, yes }; }
variable d { type discrete [ 2 ] { no, yes }; }
variable e { type discrete [ 2 ] { no, yes }; }
probability ( b ) { table 0.7, 0.3; }
probability ( c ) { table 0.5, 0.5; }
probability ( d | b, c ) {
  (no, no) 0.9, 0.1;
  (no, yes) 0.4, 0.6;
  (yes, no) 0.2, 0.8;
  (yes, yes) 0.1, 0.9;
}
probability ( e | d ) {
  (no) 0.8, 0.2;
  (yes) 0.3, 0.7;
}
""".replace("{}", "{\n}")
    .replace("{ t", "{\n  t")
    .replace("; }", ";\n}")
)


@pytest.fixture(scope="module")
def case():
    return dygraph.simulate(8, 600, random_state=3)


def test_options_and_functions_are_scored_as_they_are_alone(case):
    methods = {
        "default": {},
        "paper": "paper",
        "all": lambda frame: nx.complete_graph(list(frame)),
        "none": lambda frame: [],
    }
    table = dygraph.run_benchmark({"field": case}, methods).set_index("method")
    edges = case.graph.number_of_edges()
    assert table.loc["all", ["tp", "fp", "fn"]].tolist() == [edges, 28 - edges, 0]
    assert table.loc["none", ["tp", "fp", "fn"]].tolist() == [0, 0, edges]
    for method, options in (("default", {}), ("paper", {"refine": False})):
        found = dygraph.learn_graph(case.data, **options).graph
        right = sum(case.graph.has_edge(*edge) for edge in found.edges)
        assert table.loc[method, "f1"] == pytest.approx(2 * right / (edges + len(found.edges)))
    assert table["auc"].notna().tolist() == [True, False, False, False]
    assert table["error"].isna().all()
    assert table["rows"].tolist() == [600] * 4


def test_a_method_that_fails_is_a_row_with_its_reason(case, tmp_path):
    methods = {
        "<b>divides</b>": lambda frame: 1 / 0,
        "strays": lambda frame: [("x", "y")],
        "spoils": lambda frame: frame.drop(frame.index, inplace=True) or [],
        "=sound": {"refine": False},
    }
    table = dygraph.run_benchmark({"field": (case.data, case.graph)}, methods, out=tmp_path)
    assert table["error"][0] == "ZeroDivisionError: division by zero"
    assert "no columns" in table["error"][1]
    assert table["f1"].notna().tolist() == [False, False, True, True]
    assert table["f1"][3] > 0.5
    page = (tmp_path / "benchmark.html").read_text("utf-8")
    assert "&lt;b&gt;divides&lt;/b&gt; on field: ZeroDivisionError" in page
    written = pd.read_csv(tmp_path / "benchmark.csv")
    assert written["f1"].tolist() == pytest.approx(table["f1"].tolist(), nan_ok=True)
    assert not written["method"][3].startswith("=")


def test_a_method_is_stopped_at_the_time_limit(case):
    methods = {"sleeps": lambda frame: time.sleep(600)}
    table = dygraph.run_benchmark({"field": case}, methods, time_limit=0.1)
    assert table["error"].tolist() == ["it passed the time limit of 0.1 s"]


def test_workers_change_no_score(case):
    cases = {"field": case, "half": (case.data[:300], case.graph)}
    tables = [dygraph.run_benchmark(cases, ["dygraph", "paper"], n_jobs=jobs) for jobs in (1, 2)]
    pd.testing.assert_frame_equal(*(table.drop(columns="seconds") for table in tables))


@pytest.mark.parametrize("peer", ["partial-correlations", "graphical-lasso", "pgmpy-hill-climbing"])
def test_a_peer_finds_a_strong_chain(peer):
    flips = np.random.default_rng(0).random((2000, 4)) < [0.5, 0.2, 0.2, 0.2]
    frame = pd.DataFrame(flips.cumsum(axis=1) % 2, columns=list("abcd"))
    table = dygraph.run_benchmark({"chain": (frame, nx.path_graph("abcd"))}, [peer])
    assert table["recall"].tolist() == [1]


@pytest.mark.parametrize(
    ("cases", "methods", "message"),
    [
        ("feilds", ["paper"], "the cases are a suite"),
        ({"one": 3}, ["paper"], r"must be \(data, graph\)"),
        ("hubs", {"mine": {"refin": False}}, "unknown options: 'refin'"),
        ("hubs", {"mine": {"alpha": 2}}, "alpha"),
        ("hubs", ["papre"], "paper"),
        ("hubs", {}, "at least one method"),
    ],
)
def test_a_wrong_request_is_refused_before_the_run(cases, methods, message):
    with pytest.raises(dygraph.DygraphError, match=message):
        dygraph.run_benchmark(cases, methods)


def test_the_scores_of_probabilities_follow_their_definitions():
    rng = np.random.default_rng(1)
    pairs = list(itertools.combinations(range(12), 2))
    probabilities = rng.random(len(pairs))
    truth = rng.random(len(pairs)) < probabilities
    found = nx.Graph()
    found.add_weighted_edges_from(
        [(*pair, value) for pair, value in zip(pairs, probabilities, strict=True)], "probability"
    )
    scores = dygraph.score_graph(found, list(itertools.compress(pairs, truth)))

    wins = mannwhitneyu(probabilities[truth], probabilities[~truth]).statistic
    precisions = [truth[probabilities >= least].mean() for least in probabilities[truth]]
    excess = np.bincount((10 * probabilities).astype(int), probabilities - truth)
    assert scores.auc == pytest.approx(wins / truth.sum() / (~truth).sum())
    assert scores.average_precision == pytest.approx(np.mean(precisions))
    assert scores.brier == pytest.approx(np.mean((probabilities - truth) ** 2))
    assert scores.calibration_gap == pytest.approx(np.abs(excess).sum() / len(pairs))


@pytest.mark.parametrize(
    "text",
    [BIF, BIF.rstrip(), *(BIF.replace("\n", end) for end in ("\r\n", "\r", " \t\n"))],
    ids=["plain", "no last line feed", "CR LF", "CR", "trailing spaces"],
)
def test_a_bif_file_gives_rows_and_their_moral_graph(tmp_path, text):
    path = tmp_path / "causes.bif"
    path.write_bytes(text.encode())
    case = dygraph.redraw(path, rows=20_000)
    assert set(map(frozenset, case.graph.edges)) == set(map(frozenset, ["bc", "bd", "cd", "de"]))
    shares = (case.data["d"] == "yes").groupby([case.data["b"], case.data["c"]]).mean()
    assert shares.tolist() == pytest.approx([0.1, 0.6, 0.8, 0.9], abs=0.02)
    assert dygraph.score_graph(dygraph.learn_graph(case.data), path).f1 == 1


def test_a_broken_bif_file_is_named(tmp_path):
    path = tmp_path / "causes.bif"
    path.write_text(BIF.replace("0.7, 0.3", "0.7, 0.9"))
    with pytest.raises(dygraph.DygraphError, match=r"causes\.bif.*not a readable BIF"):
        dygraph.redraw(path)


def test_the_command_redraws_a_table_at_several_sizes(cli, tmp_path):
    methods = ["--methods", "dygraph", "partial-correlations"]
    status, out, _ = cli(
        "benchmark", "rochdale", "--redraw", 200, 3000, *methods, "--out", tmp_path
    )
    table = pd.read_csv(tmp_path / "benchmark.csv")
    assert status == 0
    assert out.rstrip().endswith("benchmark.html")
    assert table["rows"].tolist() == [200, 200, 3000, 3000]
    assert table["f1"][2] > table["f1"][0]
