"""Expected values are from R 4.2: `svyglm` of survey 4.1.1, and `multinom` of nnet."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dygraph
from dygraph import DygraphError, DygraphWarning, learn_graph

TABLES = Path(__file__).parents[1] / "data" / "tables"
DESIGN = {"weights": "WTMEC4YR", "clusters": "SDMVPSU", "strata": "SDMVSTRA"}
pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


@pytest.fixture(scope="module")
def nhanes():
    return pd.read_csv(TABLES / "nhanes.csv.gz", keep_default_na=False)


def logs_and_errors(table):
    errors = np.log(table["high"] / table["low"]) / 2 / 1.959964
    return np.column_stack([np.log(table["odds_ratio"]), errors])


def from_counts(counts, names="yx"):
    cells = np.indices(np.shape(counts)).reshape(len(names), -1).T
    return pd.DataFrame(cells, columns=list(names)).assign(count=np.ravel(counts))


def test_a_complex_survey_gives_what_svyglm_does(nhanes):
    expected = pd.read_csv(TABLES / "nhanes.odds.csv", keep_default_na=False)
    reference = dict(zip(expected["variable"], expected["reference"], strict=True))
    result = learn_graph(nhanes, **DESIGN)
    with pytest.warns(DygraphWarning, match="chosen from the same data"):
        table = result.odds_ratios("Diabetes", adjust=list(reference), reference=reference)
    assert list(table) == ["outcome", "variable", "level", "reference", "odds_ratio", "low", "high"]
    assert set(table["outcome"]) == {"Yes"}
    both = table.merge(expected)
    assert len(both) == len(table) == len(expected)
    assert logs_and_errors(both) == pytest.approx(both.iloc[:, -2:].to_numpy(), abs=2e-6)


def test_several_levels_give_what_multinom_does(nhanes):
    result = learn_graph(nhanes[["Smoke", "Gender", "PhysActive"]])
    table = result.odds_ratios("Smoke", reference={"Smoke": "Never"})
    assert table["outcome"].tolist() == ["Current", "Current", "Former", "Former"]
    expected = [
        [0.720497, 0.053026],
        [-0.631057, 0.053594],
        [0.766383, 0.050467],
        [-0.238388, 0.050115],
    ]
    assert logs_and_errors(table) == pytest.approx(np.array(expected), abs=2e-6)


@pytest.mark.parametrize("options", [{}, {"adjust": "x"}, {"guess": False, "bins": None}])
def test_an_amount_is_per_unit_and_rows_with_gaps_stay_in_the_design(nhanes, options):
    frame = nhanes[["Diabetes", "WTMEC4YR"]].copy()
    frame["x"] = np.arange(1, len(frame) + 1) * 37 % 101 + 30 * (frame["Diabetes"] == "Yes") + 0.5
    frame["Gender"] = nhanes["Gender"].mask(frame.index % 7 == 0)
    result = learn_graph(frame, weights="WTMEC4YR", **options)
    with pytest.warns(DygraphWarning, match="leave out 1,408 rows with gaps"):
        table = result.odds_ratios("Diabetes", adjust="Gender")
    assert table["level"].tolist() == ["per unit", "male"]
    expected = [[0.035156188, 0.0017729086], [0.053167877, 0.0899953485]]
    assert logs_and_errors(table) == pytest.approx(np.array(expected), rel=1e-5)


def test_a_table_of_two_by_two_gives_woolfs_interval():
    counts = np.array([[300, 100], [50, 70]])
    table = learn_graph(from_counts(counts)).odds_ratios("y", reference={"x": 1})
    expected = [[-np.log(300 * 70 / (100 * 50)), np.sqrt((1 / counts).sum())]]
    assert logs_and_errors(table) == pytest.approx(np.array(expected), rel=1e-6)


def test_an_infinite_estimate_is_called_so_and_leaves_the_others_right(tmp_path):
    result = learn_graph(from_counts([[300, 100, 0], [50, 70, 40]]), outcome="y")
    assert any("x = 2' is infinite" in note for note in result.notes)
    result.save(tmp_path / "result.json")
    table = dygraph.load_result(tmp_path / "result.json").odds_ratios("y")
    assert table["odds_ratio"].tolist() == pytest.approx([4.2, np.inf], rel=1e-4)
    assert table.loc[1, ["low", "high"]].tolist() == [0, np.inf]
    assert "infinite" in result.summary()
    assert [text.get_text() for text in dygraph.plots.plot_odds_ratios(table).texts] == [
        " infinite"
    ]


def test_a_copied_predictor_is_undefined_with_a_reason():
    frame = from_counts([[300, 100], [50, 70]])
    result = learn_graph(frame.assign(same=frame["x"]))
    with pytest.warns(DygraphWarning, match="cannot be told from the other predictors"):
        assert result.odds_ratios("y", adjust=["x", "same"])["odds_ratio"].isna().all()


def test_an_effect_that_varies_is_said_to():
    result = learn_graph(from_counts([[[400, 200], [100, 300]], [[100, 300], [400, 200]]], "yxz"))
    with pytest.warns(DygraphWarning, match="effect of 'x' varies with 'z'"):
        result.odds_ratios("y")


def test_the_outcome_leads_the_summary_the_page_and_the_sentences(cli, nhanes, tmp_path):
    nhanes[["BMI", "Diabetes", "Age"]].to_csv(tmp_path / "data.csv", index=False)
    flags = [tmp_path / "data.csv", "--outcome", "Diabetes", "--baseline", "BMI=normal"]
    _, summary, _ = cli("learn", *flags)
    assert "Odds ratios of Diabetes: Yes against No" in summary
    assert ["BMI", "obese", "normal"] in [line.split()[:3] for line in summary.splitlines()]
    assert "“obese” have Diabetes = “Yes”" in " ".join(summary.split())
    cli("report", *flags, "--out", tmp_path / "report")
    page = (tmp_path / "report" / "report.html").read_text("utf-8")
    assert "<td>obese</td><td>normal</td>" in page and "A forest plot" in page


def test_bad_input(nhanes):
    result = learn_graph(nhanes.iloc[:500, 3:7].assign(one=1), exclude="Race")
    for arguments, message in [
        ({"outcome": "Diabetis"}, "unknown variable"),
        ({"outcome": "one"}, "constant or empty"),
        ({"outcome": "Diabetes", "adjust": "Race"}, "did not keep 'Race'"),
        ({"outcome": "Diabetes", "reference": {"Age": "old"}}, "reference level of 'Age'"),
        ({"outcome": "Diabetes", "reference": "No"}, "reference must be"),
    ]:
        with pytest.raises(DygraphError, match=message):
            result.odds_ratios(**arguments)
    with pytest.raises(DygraphError, match="unknown variable"):
        learn_graph(nhanes.iloc[:500, 3:7], outcome="Diabetis")
