"""Links of any form: hubs, irregular tables, empty cells and near-determinism."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import twins

import dygraph
from dygraph import DygraphWarning, learn_graph, score_graph
from dygraph.scoring.suites.fields import around_a_hub

FAULTS = Path(__file__).parents[1] / "data" / "faults"
pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def star(frame, hub):
    return {frozenset((hub, name)) for name in frame if name != hub}


@pytest.mark.parametrize(
    ("levels", "items", "rows"), [(3, 15, 2000), (6, 50, 3000), (40, 15, 4000), (150, 15, 6000)]
)
def test_items_that_share_only_a_hub_are_joined_to_it_alone(levels, items, rows):
    frame = around_a_hub(levels, items, rows, seed=0).data
    edges = twins.edge_set(learn_graph(frame, guess=False).graph)
    assert len(edges - star(frame, "hub")) <= 1
    assert len(edges & star(frame, "hub")) >= items - 1


def test_a_region_of_four_levels():
    frame = pd.read_csv(FAULTS / "region.csv.gz")
    result = learn_graph(frame)
    sure = result.edges.query("probability > 0.9")
    assert set(map(frozenset, sure[["source", "target"]].to_numpy())) == star(frame, "region")
    assert len(result.edges) <= 21


@pytest.mark.parametrize("rows", [1000, 10_000])
def test_irregular_tables_leave_no_false_edges(rows):
    frame, graph = twins.irregular_tables(rows, seed=1)
    score = score_graph(learn_graph(frame), graph)
    assert score.fp == 0
    assert score.f1 > 0.95


@pytest.mark.parametrize("source", ["transit", "rochdale"])
def test_redrawn_tables(source):
    cases = [dygraph.redraw(source, rows=4000, random_state=seed) for seed in range(3)]
    scores = [score_graph(learn_graph(case.data), case.graph) for case in cases]
    assert np.mean([score.f1 for score in scores]) > 0.9
    assert sum(score.fp for score in scores) <= 1


@pytest.mark.parametrize("rows", [500, 5000, 200_000])
def test_a_running_total_is_a_chain_at_any_number_of_rows(rows):
    tosses = np.random.default_rng(0).integers(2, size=(rows, 4))
    frame = pd.DataFrame(tosses.cumsum(axis=1)).add_prefix("t")
    assert twins.edge_set(learn_graph(frame).graph) == twins.edge_set(nx.path_graph(frame.columns))


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_where_two_graphs_fit_equally_neither_is_sure(seed):
    rng = np.random.default_rng(seed)
    cause = rng.integers(5, size=3000)
    below = rng.dirichlet(np.full(4, 5), 5)[cause].cumsum(axis=1)
    effect = (rng.random((3000, 1)) > below[:, :-1]).sum(axis=1)
    near_copy = np.where(np.arange(3000) < 3, (cause + 1) % 5, cause)
    frame = pd.DataFrame(np.array(list("pqrst"))[np.column_stack([cause, near_copy, effect])])
    probabilities = learn_graph(frame).probability.loc[2, [0, 1]]
    assert 0.7 < probabilities.sum() < 1.3
    assert probabilities.max() < 0.9


def test_one_yes_gives_a_graph():
    assert set(learn_graph(FAULTS / "one_yes.csv").graph) == {"arrested", "smokes"}


@pytest.mark.parametrize("name", ["two_plots.csv", "two_plots.control.csv"])
def test_two_rows_make_no_edge(name):
    assert not learn_graph(FAULTS / name).graph.has_edge("rare_a", "rare_b")


def test_three_clusters_show_no_difference():
    comparison = dygraph.compare_groups(FAULTS / "three_sites.csv", "arm", clusters="site")
    assert comparison.differences["probability"].max() < 0.2


def test_questions_that_are_never_asked_together_get_a_caution():
    with pytest.warns(DygraphWarning, match="no one answered both of 'q1', 'q2'.*with 'q3'"):
        result = learn_graph(FAULTS / "split_ballot.csv")
    assert result.info["cautions"] >= 1
    control = learn_graph(FAULTS / "split_ballot.control.csv")
    assert not any("no one answered" in note for note in control.notes)


def test_tables_depend_on_neither_order_nor_counts_nor_workers():
    frame, _ = twins.irregular_tables(1500, seed=2)
    expected = learn_graph(frame, n_jobs=1).probability

    def check(result):
        found = result.probability.loc[expected.index, expected.columns]
        pd.testing.assert_frame_equal(found, expected, atol=1e-6)

    check(learn_graph(frame.iloc[::-1, ::-1], n_jobs=2))
    check(learn_graph(frame.value_counts().reset_index(), counts="count"))


def test_a_country_is_weighed_from_its_neighbours_and_can_still_be_predicted():
    rng = np.random.default_rng(0)
    country = rng.integers(90, size=30_000)
    effects = rng.normal(size=(4, 90))
    columns = {
        f"q{item}": rng.binomial(3, 1 / (1 + np.exp(-effects[item, country]))) for item in range(4)
    }
    frame = pd.DataFrame(columns | {"noise": rng.integers(5, size=30_000)})
    frame["country"] = [f"c{code:x}z" for code in country]
    result = learn_graph(frame, ordered=list(columns))
    assert {frozenset(edge) for edge in result.graph.edges} == {
        frozenset({"country", item}) for item in columns
    }
    shares = result.link("q0", "country")
    assert shares.sum(axis=1).tolist() == pytest.approx([1] * 4, abs=1e-3)
    best = f"c{effects[0].argmax():x}z"
    assert shares[best].iloc[-1] > 5 * shares[best].iloc[0]


def smokers(rows):
    """Years of smoking are age less the age at starting. Two answers follow heaped ages."""
    rng = np.random.default_rng(rows)

    def chance(log_odds):
        return rng.logistic(size=rows) < log_odds

    age = rng.integers(25, 75, rows)
    years = np.maximum(age - 12 - rng.gamma(2, 3, rows).round(), 1)
    heaped = 3 * (age % 5 == 0) - 1.5
    return pd.DataFrame(
        {
            "age": age,
            "years": years.astype(int),
            "death": chance((age - 60) / 10),
            "cough": chance((years - 25) / 12),
            "guessed": chance(heaped),
            "by_proxy": chance(heaped),
        }
    )


@pytest.mark.parametrize("rows", [1500, 6000])
def test_a_table_does_not_shrink_the_link_of_two_long_scales(rows):
    frame = smokers(rows)
    graph = learn_graph(frame).graph
    expected = star(frame.drop(columns="cough"), "age") | {frozenset(("years", "cough"))}
    by_chance = {frozenset(("years", "death"))} if rows == 1500 else set()  # R's glm has z = 2.4
    assert twins.edge_set(graph) - by_chance == expected
    precision = np.linalg.inv(frame.corr())
    partial = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    assert graph.edges["age", "years"]["association"] == pytest.approx(partial, abs=0.08)
