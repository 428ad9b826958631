"""Columns computed from others, codes off a scale, and tools that are known by their values."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dygraph import DygraphError, DygraphWarning, learn_graph
from dygraph.api.inputs import load, reading_options

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

FAULTS = Path(__file__).parents[1] / "data" / "faults"
SITES = pd.read_csv(FAULTS / "one_hot.control.csv")


def read(data, **options):
    source = FAULTS / data if isinstance(data, str) else data
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DygraphWarning)
        found = load(source, reading_options(**options))
    return found, " ".join(str(warning.message) for warning in caught)


def edges(data):
    return {frozenset(edge) for edge in learn_graph(data, n_jobs=1).graph.edges}


def test_dummies_give_the_links_of_their_factor():
    assert edges(FAULTS / "one_hot.csv") == edges(SITES) != set()
    assert "'site_coast', 'site_hill', 'site_town'" in read("one_hot.csv")[1]


@pytest.mark.parametrize(
    "options",
    [{}, {"drop_first": True}, {"prefix_sep": ".", "dtype": int}, {"prefix": "", "prefix_sep": ""}],
)
def test_dummies_in_any_form_are_one_factor_and_new_rows_are_read_alike(options):
    frame = pd.get_dummies(SITES, columns=["site"], **options).sample(
        frac=1, axis=1, random_state=1
    )
    found, _ = read(frame)
    (factor,) = set(found.names) - set("abc")
    table = pd.crosstab(found.codes[found.names.index(factor)], SITES["site"])
    assert sorted((table > 0).sum()) == [1, 1, 1]
    model = learn_graph(frame, n_jobs=1).fit_model()
    control = learn_graph(SITES, n_jobs=1).fit_model()
    assert model.predict_proba(frame, "a").to_numpy() == pytest.approx(
        control.predict_proba(SITES, "a").to_numpy(), abs=0.01
    )


def test_dummies_that_the_user_names_stay_apart_with_a_caution():
    found, said = read("one_hot.csv", columns=["a", "site_coast", "site_hill"])
    assert found.names == ("a", "site_coast", "site_hill")
    assert "false edges" in said


def test_rare_or_separately_asked_items_are_no_dummies():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((300, 3)) < 0.02, columns=["ill_a", "ill_b", "ill_c"])
    ballots = np.arange(300)[:, None] % 3 != np.arange(3)
    asked = pd.DataFrame(rng.integers(0, 2, (300, 3)), columns=["q_1", "q_2", "q_3"]).mask(ballots)
    assert len(read(frame.join(asked))[0].names) == 6


def test_a_box_for_none_of_these_joins_no_others():
    found, _ = read("none_box.csv")
    assert set(found.origin.ticks) == {"Choir", "Chess", "Rowing", "None"}
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((3000, 4)) < 0.3, columns=list("abcd")).astype(int)
    frame["keine"] = 1 - frame.max(axis=1)
    assert edges(frame) == {frozenset({"keine", box}) for box in "abcd"}


def test_a_quizzes_score_joins_no_questions():
    assert edges(FAULTS / "quiz_total.csv") == {
        frozenset({"Puntuación", f"P{number}"}) for number in range(4)
    }


@pytest.mark.parametrize(("questions", "options"), [(3, 5), (12, 4), (30, 3)])
def test_a_score_is_known_by_its_values(questions, options):
    rng = np.random.default_rng(questions)
    frame = pd.DataFrame(rng.integers(1, options + 1, (800, questions))).add_prefix("q")
    frame = frame.mask(rng.random(frame.shape) < 0.02)
    right = (frame == rng.integers(1, options + 1, questions)).sum(axis=1)
    frame["other"] = rng.integers(0, 4, 800)
    assert read(frame)[0].derived == {}
    frame.insert(0, "x", right.map("{} pts".format))
    assert read(frame)[0].derived == {"x": tuple(f"q{number}" for number in range(questions))}


def test_codes_apart_from_a_shared_scale_are_off_it():
    found, said = read("codes_7_9.csv")
    assert {order.levels for order in found.orders.values()} == {(1, 2, 3, 4, 5)}
    assert "na=[7, 9]" in said


@pytest.mark.parametrize(
    ("codes", "people", "scale"),
    [
        ([1, 2, 3, 4, 6], [50, 50, 50, 50, 6], (1, 2, 3, 4)),
        ([0, 1, 2, 3, 4, 10], [50, 50, 50, 50, 50, 6], (0, 1, 2, 3, 4)),
        ([0, 1, 2, 3, 4, 6], [90, 60, 30, 9, 3, 1], (0, 1, 2, 3, 4, 6)),
        ([1, 3, 5, 7, 9], [50] * 5, (1, 3, 5, 7, 9)),
    ],
)
def test_a_gap_counts_only_where_chance_would_have_filled_it(codes, people, scale):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: rng.permutation(np.repeat(codes, people)) for name in "abc"})
    assert read(frame)[0].orders["a"].levels == scale


@pytest.mark.parametrize(("joint", "option"), [(";", "iPad"), (", ", "iPad"), (", ", "tablet")])
def test_an_option_in_lower_case_is_a_box(joint, option):
    frame = pd.read_csv(FAULTS / "lowercase_option.control.csv")
    expected = read(frame)[0]
    frame["Devices"] = frame["Devices"].str.replace("Tablet", option).str.replace(";", joint)
    assert np.array_equal(read(frame)[0].codes, expected.codes)


@pytest.mark.parametrize(
    "answers",
    [
        ["Agree", "Neither Agree Nor Disagree", "Disagree"],
        ["Strongly Agree", "Agree", "Neither Agree Nor Disagree", "Disagree", "Strongly Disagree"],
        ["Satisfied", "Neither Satisfied nor Dissatisfied", "Dissatisfied", "Very Satisfied"],
        ["Gut", "Weder Gut Noch Schlecht", "Schlecht"],
    ],
)
def test_kobos_answers_of_several_words_are_no_lists(answers):
    frame = pd.DataFrame({"view": answers * 30, "_uuid": "u", "_submission_time": "2025-01-01"})
    assert read(frame)[0].names == ("view",)


def test_soscis_negative_codes_beside_yes_and_no_are_no_answer():
    assert read("sosci_yesno.csv")[0].levels[0] == (1, 2)
    assert edges(FAULTS / "sosci_yesno.csv") == set()


@pytest.mark.parametrize(
    ("name", "variables", "clusters"),
    [
        ("redcap_study_id.csv", ("Sex", "Mood"), "Study ID"),
        ("redcap_no_events.csv", ("a", "b"), None),
        ("kobo_repeat.csv", ("age", "sex"), "_parent_index"),
        ("limesurvey_nl.csv", ("a", "b"), None),
        ("sosci_boxes.sav", ("A001", "B001_01", "B001_02", "B001_03", "B001_04"), None),
    ],
)
def test_a_tools_own_columns_are_no_variables(name, variables, clusters):
    found, _ = read(name)
    assert found.names == variables
    assert found.origin.column("clusters") == clusters


def test_limesurvey_is_known_in_any_language_and_a_town_is_no_seed():
    frame = pd.read_csv(FAULTS / "limesurvey_nl.csv")
    towns = frame.assign(Plaats=["Delft", "Amsterdam", "Groningen"] * 200)
    assert read(towns)[0].names == ("Plaats", "a", "b")
    frame["height"] = np.random.default_rng(0).normal(1.7, 0.1, len(frame)).round(2)
    frame = frame[[*frame.columns[:-2], "height", "Totaaltijd"]]
    frame.columns = [f"列{number}" for number in range(frame.shape[1])]
    assert read(frame)[0].names == ("列6", "列7", "列8")


def test_typed_files_keep_their_text_and_their_boxes():
    assert "África" in read("stata13_utf8.dta")[0].levels[0]
    assert set(read("stata_box.dta")[0].origin.ticks) == {"q_1", "q_2"}
    assert "10\u201320 €" in [label for labels in read("latin1.rds")[0].levels for label in labels]


def test_a_workspace_that_cannot_be_read_says_what_to_do():
    with pytest.raises(DygraphError, match=r"save the data frame alone.*saveRDS"):
        read("workspace.RData")
