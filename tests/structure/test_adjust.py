"""Columns that are held fixed without being nodes."""

import numpy as np
import pandas as pd
import pytest
import twins

import dygraph
from dygraph import DygraphError, DygraphWarning, learn_graph

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def diary(people=80, days=30, seed=0):
    """All six items share a trait of the person. Within a person, only q0 and q1 are linked."""
    rng = np.random.default_rng(seed)
    person = np.repeat(np.arange(people), days)
    traits = rng.normal(size=(people, 1)) + 0.5 * rng.normal(size=(people, 6))
    states = rng.normal(size=(len(person), 6))
    states[:, 1] -= 0.5 * states[:, 0]
    answers = np.digitize(0.8 * traits[person] + states, [-1.5, -0.5, 0.5, 1.5])
    return pd.DataFrame(answers).add_prefix("q").assign(person=person)


def test_a_diary_gives_the_links_within_people():
    frame = diary()
    result = learn_graph(frame, adjust=["person"])
    assert list(result.graph) == [f"q{item}" for item in range(6)]
    assert twins.edge_set(result.graph) == {frozenset(("q0", "q1"))}
    centred = frame.drop(columns="person") - frame.groupby("person").transform("mean")
    precision = np.linalg.inv(centred.cov())
    partial = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    assert result.edges["association"].item() == pytest.approx(partial, abs=0.04)


@pytest.mark.parametrize("days", [10, 40])
def test_items_shuffled_within_people_have_no_links(days):
    rng = np.random.default_rng(0)
    frame = diary(days=days)
    shuffled = frame.groupby("person").transform(rng.permutation).assign(person=frame["person"])
    assert len(learn_graph(shuffled, clusters="person").edges) > 5
    assert len(learn_graph(shuffled, adjust="person").edges) <= 1


def test_a_measurement_is_held_fixed():
    rng = np.random.default_rng(0)
    age = rng.normal(size=3000)
    frame = pd.DataFrame(age[:, None] + rng.normal(size=(3000, 4)) > 0).assign(age=age)
    assert len(learn_graph(frame, exclude="age").edges) == 6
    assert learn_graph(frame, adjust="age").edges.empty


def test_clusters_that_are_not_adjusted_for_are_said_to_mix(tmp_path):
    frame = diary(people=40, days=12)
    with pytest.warns(DygraphWarning, match="mix those within each 'person'.*adjust='person'"):
        mixed = learn_graph(frame, clusters="person")
    dygraph.write_report(mixed, tmp_path)
    assert "within clusters and those between" in (tmp_path / "report.html").read_text("utf-8")
    assert not any("mix" in note for note in learn_graph(frame, adjust="person").notes)


def test_too_few_rows_for_each_person():
    with pytest.warns(DygraphWarning, match="has 4 rows.*needs about 10"):
        learn_graph(diary(days=4), adjust="person")
    with pytest.raises(DygraphError, match="no two rows share a value of 'person'"):
        learn_graph(diary(days=1), adjust="person")


def test_order_and_counts_do_not_matter():
    frame = diary(people=30, days=20).iloc[:, [0, 1, 2, 6]]
    expected = learn_graph(frame, adjust="person").edges
    pd.testing.assert_frame_equal(learn_graph(frame[::-1], adjust="person").edges, expected)
    counted = learn_graph(frame.value_counts().reset_index(), counts="count", adjust="person")
    pd.testing.assert_frame_equal(counted.edges, expected)


def test_the_flag_and_the_saved_result(cli, tmp_path):
    diary(people=30).to_csv(tmp_path / "diary.csv", index=False)
    status, _, _ = cli(
        "learn", tmp_path / "diary.csv", "--adjust", "person", "--out", tmp_path / "result.json"
    )
    loaded = dygraph.load_result(tmp_path / "result.json")
    assert status == 0
    assert list(loaded.settings["adjust"]) == ["person"]
    assert twins.edge_set(loaded.graph) == {frozenset(("q0", "q1"))}


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_a_trait_changes_neither_the_rows_nor_what_can_be_detected():
    rng = np.random.default_rng(0)
    person = np.arange(1200) // 4
    frame = pd.DataFrame(rng.integers(2, size=(1200, 2)), columns=["a", "b"]).assign(id=person)
    plain = learn_graph(frame, adjust="id").info
    with_trait = learn_graph(frame.assign(sex=person % 2), adjust="id").info
    assert plain["rows"] == plain["complete_rows"] == with_trait["rows"] == 1200
    assert with_trait["detectable_size"] == pytest.approx(plain["detectable_size"], rel=0.2)
