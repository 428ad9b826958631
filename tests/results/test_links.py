"""Links' shares, against closed forms and a twin on the fitted network; and their sentences."""

import json
import re
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import dygraph
from dygraph import DygraphError, DygraphWarning
from dygraph.plots import plot_link
from dygraph.results.links.questions import Question

SCALE = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"]
QUESTION = (
    "Given the opportunity, would you eliminate the possibility of reclining seats on planes?"
)


def learn(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DygraphWarning)
        return dygraph.learn_graph(data, n_jobs=1, **options)


def sentence(result, *ends):
    edges = result.edges
    (text,) = edges["meaning"][edges["source"].isin(ends) & edges["target"].isin(ends)]
    return text


def percents(text):
    return [float(own) / 100 for own in re.findall(r"([\d.]+)%", text)]


def exact_table(chance_of_a, chance_of_b, people=20_000):
    """Counts of binary z, a and b, with z even."""
    rows = []
    for z, a, b in product((0, 1), repeat=3):
        of_a = chance_of_a(z) if a else 1 - chance_of_a(z)
        of_b = chance_of_b(a, z) if b else 1 - chance_of_b(a, z)
        rows.append((z, a, b, round(people * of_a * of_b / 2)))
    return pd.DataFrame(rows, columns=["z", "a", "b", "count"])


def recovery(a, z):
    return expit(1 + a - 3 * z)


SIMPSON = exact_table(lambda z: 0.15 + 0.7 * z, recovery)
STANDARDIZED = [(recovery(a, 0) + recovery(a, 1)) / 2 for a in (0, 1)]


def as_rows(table):
    return table.loc[table.index.repeat(table["count"])].drop(columns="count")


def twin(result, data, given, answer):
    model = result.fit_model()
    levels = result.link(given, answer).index
    rows = [model.predict_proba(data.assign(**{given: own}), answer).mean() for own in levels]
    return pd.DataFrame(rows, levels)


@pytest.fixture(scope="module")
def poll():
    random = np.random.default_rng(0)
    size = 1500
    male = random.random(size) < 0.5
    height = (164 + 13 * male + 6 * random.normal(size=size)).round()
    view = random.choice(5, size, p=[0.01, 0.3, 0.3, 0.24, 0.15])
    echo = np.digitize(view + 1.2 * random.normal(size=size), [0.5, 1.5, 2.5, 3.5])
    age = random.integers(0, 5, size)
    seat = np.where(random.random(size) < 0.5, male * 1, random.integers(0, 3, size))
    return pd.DataFrame(
        {
            "height": height,
            "Seats are wide enough": np.array(SCALE)[view],
            "Seats are worth their price": np.array(SCALE)[echo],
            "children": (random.random(size) < np.array([0.1, 0.4, 0.7, 0.4, 0.1])[age]) * 1,
            "age": age,
            QUESTION: np.where(random.random(size) < 0.1 + 0.15 * echo, "Yes", "No"),
            "seat": np.array(["Window", "Aisle", "Middle"])[seat],
            "gender": np.where(male, "Male", "Female"),
        }
    )


@pytest.fixture(scope="module")
def polled(poll):
    return learn(poll)


@pytest.mark.parametrize("options", [{}, {"weigh": False}, {"refine": False}])
def test_simpsons_paradox_is_resolved(options):
    crude = as_rows(SIMPSON).groupby("a")["b"].mean()
    assert crude[1] < crude[0] - 0.15
    result = learn(SIMPSON, **options)
    assert result.link("a", "b")[1].tolist() == pytest.approx(STANDARDIZED, abs=0.005)
    assert sentence(result, "a", "b") == (
        "Among cases otherwise alike, 57% of those with a = 1 have b = 1, "
        "against 43% of those with a = 0."
    )


def test_gaps_in_the_confounder_do_not_bring_the_paradox_back():
    rows = as_rows(SIMPSON).astype("Int64")
    rows = rows.mask(np.random.default_rng(0).random(rows.shape) < [0.3, 0.1, 0.1])
    assert learn(rows).link("a", "b")[1].tolist() == pytest.approx(STANDARDIZED, abs=0.015)


def test_sampling_weights_restore_the_population():
    sample = SIMPSON.assign(count=SIMPSON["count"] // (1 + 3 * SIMPSON["z"]))
    rows = as_rows(sample.assign(w=1 + 3 * sample["z"]))
    shares = learn(rows, weights="w").link("a", "b")
    assert shares[1].tolist() == pytest.approx(STANDARDIZED, abs=0.01)


def test_a_product_is_averaged_and_its_sentence_names_the_third_variable():
    result = learn(exact_table(lambda z: 0.5, lambda a, z: [[0.2, 0.9], [0.7, 0.4]][z][a]))
    assert result.link("a", "b")[1].tolist() == pytest.approx([0.45, 0.65], abs=0.005)
    assert sentence(result, "a", "b") == (
        "Among cases otherwise alike with z = 0, 90% of those with a = 1 have b = 1, against 20% "
        "of those with a = 0; among those with z = 1, it is 40% against 70%."
    )


def test_shares_agree_with_the_fitted_network(mixed):
    result = learn(mixed.data)
    assert "product" in set(result.edges["form"])
    for ends in result.graph.edges:
        shares = result.link(*ends)
        assert np.ptp(shares.to_numpy(), axis=0).max() > 0.03
        assert (shares - twin(result, mixed.data, *ends)).abs().max(axis=None, skipna=False) < 0.015


def test_shares_agree_with_a_network_that_has_response_style():
    random = np.random.default_rng(2)
    opinions = np.cumsum(random.normal(size=(1000, 7)), axis=1) / np.sqrt(np.arange(1, 8))
    reach = np.where(random.random((1000, 1)) < 0.5, 0.5, 1.8)
    data = pd.DataFrame(np.digitize(opinions * reach, [-1, -0.3, 0.3, 1]) + 1).add_prefix("q")
    result = learn(data)
    assert result._details.run.decision.posterior.joint.layout.controls.styles
    difference = result.link("q0", "q1") - twin(result, data, "q0", "q1")
    assert difference.abs().max(axis=None, skipna=False) < 0.03


def test_a_pair_without_an_edge_has_equal_rows_in_the_order_of_the_scales(poll, polled):
    item = "Seats are wide enough"
    shares = polled.link(item, polled._shorts[QUESTION])
    assert not polled.graph.has_edge(item, QUESTION)
    assert (list(shares.index), list(shares.columns)) == (SCALE, ["No", "Yes"])
    assert shares["Yes"].tolist() == pytest.approx([(poll[QUESTION] == "Yes").mean()] * 5)


def test_sentences_tell_answers_by_background_and_avoid_rare_levels(poll, polled):
    taller = sentence(polled, "gender", "height")
    least = int(re.search(r"is “Male” have height of (\d+) or more, against", taller)[1])
    observed = (poll["height"] >= least).groupby(poll["gender"]).mean()
    assert percents(taller) == pytest.approx(observed[["Male", "Female"]].tolist(), abs=0.03)
    seat = sentence(polled, "gender", "seat")  # the two ways to tell it are equally clear
    assert re.search("gender is “(Female” have “Window|Male” have “Aisle)” as their seat", seat)
    rating = sentence(polled, "Seats are wide enough", "Seats are worth their price")
    assert "say “Agree” or “Strongly agree” to" in rating
    assert rating.endswith("of those who say “Disagree”.")
    assert polled._shorts[QUESTION] in sentence(polled, QUESTION, "Seats are worth their price")
    assert taller in polled.explain("height", "gender").text
    assert " ".join(taller.split()) in " ".join(polled.summary().split())


def test_a_bent_link_shows_both_ends(polled):
    text = sentence(polled, "age", "children")
    assert "of those with age = 2 have children = 1" in text
    assert percents(text) == pytest.approx([0.7, 0.1, 0.1], abs=0.05)


def test_a_link_that_only_a_rare_level_makes_is_not_told_by_that_level():
    cells = {"x": (900, 100), "y": (900, 100), "odd": (1, 29)}
    rows = [(a, b, count) for a, own in cells.items() for b, count in enumerate(own)]
    result = learn(pd.DataFrame(rows, columns=["region", "b", "count"]))
    text = sentence(result, "region", "b")
    assert "hardly differ" in text and "odd" not in text
    assert result.link("region", "b").loc["odd", 1] > 0.8


@pytest.mark.parametrize(
    ("short", "labels", "levels", "expected"),
    [
        ("Uses [Bus]", ("not ticked", "ticked"), range(1, 2), "tick “Uses [Bus]”"),
        ("3", (False, True), range(1, 2), "have column 3 = True"),
        ("q", (1, 2, 3, 4, 5), range(3, 5), "have q = 4 or 5"),
        ("q", (1, 2, 3, 4, 5, 6, 7), range(3), "have q of 3 or less"),
        ("age", ("18", "19", "20", "21 or older"), range(2, 4), "have age of 20 or more"),
        (
            "Your pay?",
            ("1 to 9", "10 to 19", "20 to 90"),
            range(1, 3),
            "answer 10 or more to “Your pay?”",
        ),
        ("pay", ("1 to 9", "10 to 19", "20 to 90"), range(1, 2), "have pay between 10 and 19"),
    ],
)
def test_each_kind_of_answer_has_its_words(short, labels, levels, expected):
    margin = np.full(len(labels), 1 / len(labels))
    question = Question(short, labels, len(labels), " to " in str(labels[0]), margin)
    assert question.predicate(levels) == expected


def test_sentences_do_not_depend_on_the_order_of_rows_or_columns(poll, polled):
    shuffled = learn(poll.sample(frac=1, random_state=1).iloc[:, ::-1])
    assert sorted(shuffled.edges["meaning"]) == sorted(polled.edges["meaning"])


def test_nothing_is_computed_until_it_is_asked_for(households):
    result = learn(households)
    assert "_meanings" not in vars(result)
    result.summary()
    assert len(result._details.meanings.sentences) == 3 < result.graph.number_of_edges()


def follow_ups(skipped):
    random = np.random.default_rng(1)
    smokes = random.random(3000) < 0.3
    heavy = random.random(3000) < 0.5
    filtered = random.random(3000) < np.where(heavy, 0.2, 0.8)
    return pd.DataFrame(
        {
            "smokes": np.where(smokes, "Yes", "No"),
            "amount": np.where(smokes, np.where(heavy, "heavy", "light"), skipped),
            "kind": np.where(smokes, np.where(filtered, "filter", "plain"), skipped),
            "inhales": np.where(smokes, random.choice(["deep", "shallow"], 3000), skipped),
        }
    )


def test_a_level_whose_people_were_not_asked_has_no_shares():
    data = follow_ups(None)
    result = learn(data)
    shares = result.link("smokes", "kind")
    assert shares.loc["No"].isna().all() and shares.loc["Yes"].sum() == pytest.approx(1)
    observed = pd.crosstab(data["amount"], data["kind"], normalize="index")
    assert (result.link("amount", "kind") - observed).abs().max(axis=None, skipna=False) < 0.01


def test_a_lone_person_s_gap_leaves_no_hole(poll):
    tallest = poll["height"] == poll["height"].max()
    result = learn(poll[["height", "gender"]].assign(gender=poll["gender"].mask(tallest)))
    assert result.link("height", "gender")["Male"].iloc[-1] > 0.95


def test_levels_are_not_set_where_other_answers_rule_them_out():
    data = follow_ups("nonsmoker").drop(columns="smokes")
    result = learn(data, required=[("amount", "inhales"), ("kind", "inhales")])
    with pytest.warns(DygraphWarning, match="to whom it is open"):
        shares = result.link("amount", "kind")
    expected = pd.crosstab(data["amount"], data["kind"], normalize="index")
    assert (shares - expected).abs().max(axis=None, skipna=False) < 0.03


@pytest.mark.parametrize("options", [{}, {"weigh": False}])
def test_a_recode_is_not_held_fixed(poll, options):
    data = poll[["age", "children"]].assign(older=poll["age"] > 2)
    result = learn(data, **options)
    observed = data.groupby("age")["children"].mean()
    assert result.link("age", "children")[1].tolist() == pytest.approx(observed, abs=0.04)
    assert "older is derived from other columns, 100%" in sentence(result, "age", "older")
    with pytest.warns(DygraphWarning, match="nothing is held fixed"):
        assert result.link("age", "older")[True].tolist() == [0, 0, 0, 1, 1]


def test_required_edges_that_can_show_nothing_say_so(poll):
    half = np.arange(len(poll)) % 2 == 0
    data = poll[["gender"]].assign(seat=poll["seat"].where(half), age=poll["age"].mask(half), one=1)
    result = learn(data, required=[("gender", "one"), ("seat", "age")])
    assert "does not vary" in sentence(result, "gender", "one")
    assert "No row has both" in sentence(result, "seat", "age")
    with pytest.raises(DygraphError, match=r"constant or empty column .*'one'"):
        result.link("gender", "one")
    with pytest.raises(DygraphError, match="no row has values of both"):
        result.link("seat", "age")


def test_groups_keep_the_scales_and_their_page_compares_one_contrast(poll, tmp_path):
    data = poll[["gender", "Seats are worth their price", QUESTION]].copy()
    men = data["gender"] == "Male"
    data.loc[men, QUESTION] = data.loc[men, QUESTION].map({"Yes": "No", "No": "Yes"})
    comparison = dygraph.compare_groups(data, "gender", n_jobs=1)
    of_men = comparison.results["Male"].link(*data.columns[1:])
    assert list(of_men.index) == SCALE and of_men["Yes"].is_monotonic_decreasing
    page = dygraph.write_report(comparison, tmp_path).read_text("utf-8")
    told = re.search(r"<li>(Among people otherwise alike in .*?)</li>", page)[1]
    first, second, third, fourth = percents(told)
    assert first > second + 0.3 and third < fourth - 0.3


def test_a_saved_result_keeps_its_sentences_and_its_edges_shares(polled, tmp_path):
    path = tmp_path / "result.json"
    polled.save(path)
    loaded = dygraph.load_result(path)
    pd.testing.assert_frame_equal(loaded.edges, polled.edges)
    for a, b in polled.graph.edges:
        pd.testing.assert_frame_equal(loaded.link(a, b), polled.link(a, b))
        pd.testing.assert_frame_equal(loaded.link(b, a), polled.link(b, a))
    with pytest.raises(DygraphError, match="edges alone"):
        loaded.link("gender", "children")

    document = json.loads(path.read_text("utf-8"))
    document["links"]["edges"][0]["forward"]["shares"].pop()
    path.write_text(json.dumps(document), "utf-8")
    with pytest.raises(DygraphError, match="is damaged"):
        dygraph.load_result(path)


def test_an_older_file_has_no_sentences():
    loaded = dygraph.load_result(Path(__file__).parents[1] / "data" / "result_v2.json")
    assert loaded.edges["meaning"].isna().all()
    with pytest.raises(DygraphError, match="saved without"):
        loaded.link(*next(iter(loaded.graph.edges)))


def test_the_plot_draws_the_shares_and_pools_a_long_scale(polled):
    ax = plot_link(polled, "gender", "seat")
    widths = [[bar.get_width() for bar in bars] for bars in ax.containers]
    assert pytest.approx(polled.link("gender", "seat").to_numpy()) == np.array(widths).T
    assert [own.get_text() for own in ax.get_yticklabels()] == ["Female", "Male"]
    ranges = plot_link(polled, "gender", "height").containers
    assert len(ranges) == 6 and sum(bars[0].get_width() for bars in ranges) == pytest.approx(1)


@pytest.mark.parametrize("name", ["agecat", "AGEGRP", "age_group", "educlevel"])
def test_a_recoded_background_variable_is_given(name):
    def question(short, levels):
        return Question(short, tuple(range(levels)), levels, False, np.full(levels, 1 / levels))

    assert question(name, 4).precedence < question("cholesterol", 2).precedence
    assert question("message", 4).precedence > question("cholesterol", 2).precedence
