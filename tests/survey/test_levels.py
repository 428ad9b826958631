"""Variables of too many levels, codes for a skipped item, and the notices about them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import dygraph
from dygraph import DygraphError, DygraphWarning
from dygraph.api.inputs import load, reading_options
from dygraph.errors import caution, cautions_first, collect_notes, notify
from dygraph.survey.codebook.entries import codebook_table

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

RNG = np.random.default_rng(0)
WORDS = np.array([f"z{one}{two}" for one in "bcdfghjklmnpqrstvwxz" for two in "aeiouybcdfghjkl"])
SKEWED = np.repeat(np.arange(300), 3 + 900 // np.arange(1, 301))
ROWS = len(SKEWED)
PEOPLE = pd.DataFrame({"age": RNG.integers(18, 90, ROWS), "q": RNG.integers(3, size=ROWS)})


def read(data, **options):
    return load(data, reading_options(**options))


@pytest.mark.parametrize("levels", [150, 300])
def test_rare_levels_are_pooled(levels):
    data = PEOPLE.assign(place=WORDS[SKEWED % levels])
    with pytest.warns(DygraphWarning, match="pooled in 1 variable.*'place'"):
        found = read(data)
    kept = set(found.levels[2][:-1])
    counts = data["place"].value_counts()
    assert 35 <= len(kept) <= 40 and kept == set(counts.index[: len(kept)])
    assert (found.codes[2] == len(kept)).sum() == counts.iloc[len(kept) :].sum()
    assert len(found.levels[0]) == 72
    assert read(data, codebook=codebook_table(found)).levels == found.levels
    with pytest.raises(DygraphError, match=f"'place' has {levels} values"):
        read(data, strict=True)


def test_levels_stay_while_every_table_fits():
    data = PEOPLE.assign(place=WORDS[SKEWED % 150])
    assert len(read(data, exclude=["age"]).levels[1]) == 150
    assert dygraph.contingency_table(data, ["age", "place"]).shape == (72, 150)


def test_ordered_labels_are_binned_in_their_order():
    rank = np.arange(ROWS) % 160
    stage = pd.Categorical.from_codes(rank, WORDS[:160][::-1], ordered=True)
    assert read(PEOPLE.assign(stage=stage)).orders["stage"].levels == tuple(stage.categories)
    text = PEOPLE.assign(stage=stage.astype(str))
    found = read(text, ordered={"stage": stage.categories})
    assert len(found.orders["stage"].levels) == 8
    assert (np.diff(found.codes[2][np.argsort(rank)].astype(int)) >= 0).all()
    assert found.amounts["stage"].tolist() == rank.tolist()
    assert found.levels == read(text, codebook=codebook_table(found)).levels


@pytest.mark.parametrize(
    ("values", "reason"),
    [(WORDS[np.arange(ROWS) % 300], "none of them common"), ([[1]] * ROWS, "cannot be levels")],
    ids=["even", "lists"],
)
def test_what_cannot_be_used_is_set_aside(values, reason):
    with pytest.warns(DygraphWarning, match=f"set aside.*'x'.*{reason}"):
        assert read(PEOPLE.assign(x=values)).names == ("age", "q")


def test_numbers_among_many_words():
    values = np.r_[np.arange(ROWS - 60).astype(str), WORDS[np.arange(60) % 30]]
    found = read(PEOPLE.assign(x=values), columns=["x", "q"])
    assert found.levels[0][8:] == ("(other)",) and (found.codes[0] == 8).sum() == 60


def test_codes_of_occupations_have_no_order():
    found = read(PEOPLE.assign(isco08=1000 + 7 * SKEWED, days=1000 + 7 * SKEWED))
    assert found.levels[2] == found.levels[3]
    assert "isco08" not in found.orders and list(found.amounts) == ["days"]


def test_amounts_are_those_on_the_scale():
    income = np.r_[np.arange(ROWS - 30) + 0.5, [-9] * 10, [99999] * 10, [np.nan] * 10]
    amounts = read(PEOPLE.assign(income=income)).amounts["income"]
    assert amounts[:-30].tolist() == income[:-30].tolist() and np.isnan(amounts[-30:]).all()
    assert not read(PEOPLE.assign(income=income), bins={"income": 8}).amounts


def items(loading, cuts):
    """Six items of one trait, coded from 0."""
    rng = np.random.default_rng(1)
    traits = loading * rng.normal(size=(900, 1)) + np.sqrt(1 - loading**2) * rng.normal(
        size=(900, 6)
    )
    return pd.DataFrame(np.digitize(traits, cuts), columns=list("abcdef"))


ANYONE = RNG.random((900, 6)) < 0.025
SKIPPERS = (RNG.random((900, 1)) < 0.08) & (RNG.random((900, 6)) < 0.4)


@pytest.mark.parametrize(
    ("loading", "skipped", "code"), [(0.7, ANYONE, 0), (0.7, ANYONE, 6), (0, SKIPPERS, 0)]
)
def test_a_code_for_a_skipped_item(loading, skipped, code):
    data = (1 + items(loading, [-1.2, -0.4, 0.4, 1.2])).mask(skipped, code)
    with pytest.warns(DygraphWarning, match=rf"no answer in 6 variables, as na=\[{code}\]"):
        found = read(data)
    assert found.levels == ((1, 2, 3, 4, 5),) * 6 and ((found.codes == 255) == skipped.T).all()
    assert read(data.value_counts().reset_index()).levels == found.levels
    assert read(data, codebook=codebook_table(found)).orders == found.orders
    scale = sorted({*range(1, 6), code})
    assert read(data, ordered={"a": scale}).levels[0] == tuple(scale)
    listed = pd.DataFrame({"column": ["a"], "levels": [scale]})
    assert read(data, codebook=listed).levels[0] == tuple(scale)


@pytest.mark.parametrize("loading", [0, 0.4, 0.7, 0.95])
def test_rare_ends_of_a_true_scale_stay(loading):
    assert read(items(loading, [-2, -1.2, 0, 1.2, 2])).levels == (tuple(range(6)),) * 6


@pytest.mark.parametrize("zeros", [1, 0.2])
def test_an_answer_that_people_repeat_is_no_skip(zeros):
    rng = np.random.default_rng(0)
    shares = np.r_[zeros, np.ones(10)]
    first, afresh = rng.choice(11, (2, 4000), p=shares / shares.sum())
    data = pd.DataFrame({"before": first, "after": np.where(rng.random(4000) < 0.8, first, afresh)})
    assert read(data).levels == (tuple(range(11)),) * 2


def test_cautions_come_first():
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        with collect_notes() as notes:
            notify("done")
            notify("usual", "signs")
            caution("doubt")
    assert [str(warning.message) for warning in given] == ["doubt", "done"]
    assert cautions_first(notes) == ("doubt", "done", "usual")
    assert [note.kind for note in notes] == ["decision", "signs", "caution"]


def test_a_notice_names_three_and_inspect_the_rest(cli, tmp_path):
    names = [
        f"How far do you agree with this long statement, which is number {at}?" for at in range(20)
    ]
    answers = RNG.choice([1, 2, 3, 4, 99], (200, 20))
    pd.DataFrame(answers, columns=names).to_csv(tmp_path / "a.csv", index=False)
    _, out, err = cli("inspect", tmp_path / "a.csv")
    assert "20 variables" in err and "--na 99" in err and "17 more" in err and len(err) < 350
    assert out.count("may mean no answer: 99") == 20


def test_order_that_is_not_known_is_said():
    data = pd.DataFrame(
        {
            "view": RNG.choice(["Strongly agree", "Agree", "Whatever", "Disagree"], 200),
            "pet": RNG.choice(["cat", "dog"], 200),
        }
    )
    notes = dygraph.learn_graph(data, n_jobs=1).notes
    assert "look like a scale" in notes[0] and "'view'" in notes[0]
    assert "'dog' in 'pet'" in notes[-1]


def test_a_dense_graph_suggests_a_negligible_size():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(3000, 1)) + rng.normal(size=(3000, 9)) > 0)
    with pytest.warns(DygraphWarning, match="of the 36 pairs are joined.*negligible=0.05"):
        dygraph.learn_graph(data, n_jobs=1)
    assert not dygraph.learn_graph(data, negligible=0.05, n_jobs=1).notes
