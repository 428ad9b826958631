import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins

import dygraph
from dygraph import learn_graph, score_graph, simulate

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


@pytest.fixture(scope="module")
def scales():
    simulation = simulate(16, 1000, levels=5, ordered=True, strength=0.55, degree=5, random_state=0)
    return simulation, learn_graph(simulation.data)


def test_weak_trends_are_found_with_their_signs(scales):
    simulation, result = scales
    unweighed = learn_graph(simulation.data, weigh=False)
    assert (
        score_graph(result, simulation.graph).f1
        > 0.85
        > 0.75
        > score_graph(unweighed, simulation.graph).f1
    )
    assert (
        unweighed.probability is None and unweighed.pairs is None and "form" not in unweighed.edges
    )
    assert (
        set(result.variables["kind"]) == {"ordered"}
        and (result.edges["form"] == "trend").mean() > 0.9
    )
    for pair, table in simulation.terms.items():
        if len(pair) == 2 and result.graph.has_edge(*pair):
            assert result.graph.edges[pair]["association"] * table[0, 0] > 0


def test_labels_give_what_codes_give(scales):
    simulation, result = scales
    worded = learn_graph(simulation.data.map(AGREEMENT.__getitem__))
    assert twins.edge_set(worded.graph) == twins.edge_set(result.graph)
    for a, b, association in result.graph.edges(data="association"):
        assert worded.graph[a][b]["association"] == pytest.approx(association, abs=0.005)
    letters, order = simulation.data.map("qzamb".__getitem__), list("qzamb")
    declared = learn_graph(letters, ordered=dict.fromkeys(letters, order))
    assert twins.edge_set(declared.graph) == twins.edge_set(result.graph)


def test_scores_are_learned_where_the_order_is_unknown():
    labels = "qzamb"
    simulation = simulate(nx.cycle_graph(8), 2000, levels=5, ordered=True, random_state=0)
    result = learn_graph(simulation.data.map(labels.__getitem__))
    assert (
        score_graph(result, simulation.graph).recall == 1
        and result.edges["association"].isna().all()
    )
    for row in result.variables.itertuples():
        true_ranks = [labels.index(level) for level in row.levels]
        assert row.kind == "unordered" and abs(np.corrcoef(true_ranks, row.scores)[0, 1]) > 0.95


def test_dont_know_is_off_the_scale(scales):
    simulation, result = scales
    blank = np.random.default_rng(0).random(simulation.data.shape) < 0.05
    found = learn_graph(simulation.data.map(AGREEMENT.__getitem__).mask(blank, "Don't know"))
    assert score_graph(found, simulation.graph).f1 > score_graph(result, simulation.graph).f1 - 0.1
    for row in found.variables.itertuples():
        scores = dict(zip(row.levels, row.scores, strict=True))
        assert row.kind == "ordered" and (np.diff([scores[level] for level in AGREEMENT]) > 0).all()


def test_a_u_shape_is_a_table():
    rng = np.random.default_rng(0)
    x = rng.integers(5, size=1500)
    frame = pd.DataFrame({"x": x, "y": rng.binomial(3, 0.35 + 0.06 * (x - 2) ** 2), "z": x[::-1]})
    (edge,) = learn_graph(frame).edges.itertuples()
    assert (edge.source, edge.target, edge.form) == ("x", "y", "table")
    assert abs(edge.association) < 0.06 < 0.15 < edge.strength


def test_sizes_of_one_table():
    counts = np.array([[4000, 1000], [2000, 3000]])
    edge = learn_graph(dygraph.Table.from_counts(counts)).graph[0][1]
    shares, phi = (
        counts / counts.sum(),
        (4000 * 3000 - 1000 * 2000) / np.sqrt(5000**2 * 6000 * 4000),
    )
    information = (shares * np.log(shares / np.outer(shares.sum(1), shares.sum(0)))).sum()
    assert edge["association"] == pytest.approx(phi, abs=0.002)
    assert edge["strength"] == pytest.approx(np.sqrt(1 - np.exp(-2 * information)), abs=0.002)
    assert edge["log_odds_ratio"] == pytest.approx(np.log(6), abs=0.01)
    a, b, c, d = np.random.default_rng(0).multinomial(10_000, shares.ravel(), 5000).T.astype(float)
    spread = np.std((a * d - b * c) / np.sqrt((a + b) * (c + d) * (a + c) * (b + d)))
    assert edge["association_high"] - edge["association_low"] == pytest.approx(
        3.92 * spread, rel=0.1
    )


def test_association_is_the_partial_correlation():
    precision = np.array([[1, -0.5, 0.25], [-0.5, 1, -0.3], [0.25, -0.3, 1]])
    draws = np.random.default_rng(0).multivariate_normal([0] * 3, np.linalg.inv(precision), 20_000)
    graph = learn_graph(np.clip(np.round(draws * 2), -6, 6)).graph
    for a, b in ((0, 1), (0, 2), (1, 2)):
        assert graph[a][b]["association"] == pytest.approx(-precision[a, b], abs=0.025)


def test_pairs_and_fdr(scales):
    simulation, result = scales
    pairs = result.pairs
    assert len(pairs) == 120 and result.probability.equals(result.probability.T)
    assert (pairs["probability"] > 0.5).sum() == len(result.edges)
    for fdr in (0.005, 0.2):
        kept = learn_graph(simulation.data, fdr=fdr).edges["probability"]
        assert (1 - kept).mean() <= fdr < (1 - pairs["probability"][: len(kept) + 1]).mean()
    assert result.explain("x0", "x1").probability == result.probability.at["x0", "x1"]


def test_no_link_is_told_from_too_little_data():
    rng = np.random.default_rng(0)
    few, many = (learn_graph(rng.integers(2, size=(n, 10))).pairs["verdict"] for n in (25, 5000))
    assert (few == "undecided").mean() > 0.8 and (many == "absent").mean() > 0.8


@pytest.mark.parametrize("ordered", ["auto", False])
@pytest.mark.parametrize("rows", [200, 2000])
def test_independent_scales(rows, ordered):
    tables = (np.random.default_rng(seed).integers(6, size=(rows, 30)) for seed in range(4))
    assert sum(len(learn_graph(table, ordered=ordered).edges) for table in tables) <= 1


def test_probabilities_are_calibrated():
    found, expected = [], []
    for seed in range(6):
        simulation = simulate(
            20, 400, levels=4, ordered=True, strength=0.6, degree=6, sweeps=30, random_state=seed
        )
        for pair in learn_graph(simulation.data).pairs.itertuples():
            found.append(simulation.graph.has_edge(pair.source, pair.target))
            expected.append(pair.probability)
    gaps = np.bincount((np.array(expected) * 4.99).astype(int), np.subtract(expected, found))
    assert np.abs(gaps).sum() / len(found) < 0.05


def test_many_levels_cost_one_parameter():
    rng = np.random.default_rng(0)
    age = rng.integers(18, 80, size=1500)
    frame = pd.DataFrame(
        {"age": age, "y": rng.binomial(4, 0.4 + age / 600), "z": rng.integers(3, size=1500)}
    )
    (edge,) = learn_graph(frame).edges.itertuples()
    assert edge.form == "trend" and edge.association == pytest.approx(
        frame.corr().iat[0, 1], abs=0.03
    )


@pytest.mark.parametrize("share", [0.1, 0.3, 0.45])
def test_gaps_in_a_strong_chain_make_no_shortcuts(share):
    frame = twins.chain(5000, 12)
    result = learn_graph(frame.mask(np.random.default_rng(1).random(frame.shape) < share))
    assert twins.edge_set(result.graph) == twins.edge_set(nx.path_graph(frame))


def test_a_curved_age_keeps_its_order_and_only_bare_codes_lose_theirs():
    rng = np.random.default_rng(0)
    age = rng.integers(18, 80, 4000)
    middle = np.abs(age - 49) < 15
    others = {name: rng.random(4000) < 0.7 - 0.5 * ((age - 49) / 31) ** 2 for name in "abc"}
    result = dygraph.learn_graph(pd.DataFrame(others | {"age": age}))
    assert result.variables["kind"].iloc[-1] == "ordered"
    assert dict(result.graph.degree) == {"a": 1, "b": 1, "c": 1, "age": 3}
    bands = np.where(middle, "35-63", np.where(age < 49, "18-34", "64+"))
    edges = dygraph.learn_graph(pd.DataFrame(others | {"age": bands})).edges
    assert (edges["form"] == "table").all() and (edges["association"].abs() < 0.05).all()
    codes = pd.factorize(bands, sort=True)[0]
    with pytest.warns(dygraph.DygraphWarning, match="'age' do not follow the order"):
        edges = dygraph.learn_graph(pd.DataFrame(others | {"age": codes})).edges
    assert edges["association"].isna().all()


def test_codes_that_other_items_share_keep_their_order_and_all_their_links():
    simulation = simulate(nx.cycle_graph(8), 2000, levels=5, ordered=True, random_state=0)
    result = learn_graph(simulation.data.map([2, 0, 4, 1, 3].__getitem__))
    assert score_graph(result, simulation.graph).f1 == 1
    assert (result.edges["form"] == "table").all() and result.edges["association"].notna().all()


def test_many_rare_levels_make_no_shortcut():
    """Contrasts that were picked for a country's link with praying would then find it."""
    shares = 1 / np.arange(1, 41)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        country = rng.choice(40, 3000, p=shares / shares.sum())
        faith = np.where(rng.random(3000) < 0.7, country % 3, rng.integers(3, size=3000))
        frame = pd.DataFrame({"country": country, "faith": faith}).map("k{}x".format)
        frame["prays"] = rng.random(3000) < 0.2 + 0.3 * faith
        assert twins.edge_set(learn_graph(frame).graph) == twins.edge_set(nx.path_graph(frame))


def test_independent_names_make_no_confident_edge():
    """Scores that were adjusted to one pair's noise would then find an edge in it."""
    rng = np.random.default_rng(0)
    tables = (np.array(list("qzambxtk"))[rng.integers(8, size=(150, 6))] for _ in range(25))
    assert max(learn_graph(own).probability.max(axis=None) for own in tables) < 0.95
