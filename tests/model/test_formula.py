"""Stating a model, and what a fit is judged by. tests/data/tables holds R's results."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dygraph
from dygraph import DygraphError, DygraphWarning, compare_models, fit_model
from dygraph.core import formula

DATA = Path(__file__).parents[1] / "data"
pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def table(name):
    return name if name == "autoworkers" else DATA / "tables" / f"{name}.csv"


def parsed(text):
    return {"".join(sorted(term)) for term in formula.parse(text, str, "abc")}


@pytest.mark.parametrize(
    ("text", "generators"),
    [
        ("a*b*c + c*d", "abc cd"),
        ("~ a + b + a:b", "ab"),
        ("(a + b + c)^2", "ab ac bc"),
        ("(a*b + c + d)^2", "abc abd cd"),
        ("(a + b)*(c + d)", "ac ad bc bd"),
        ("a*(b + c)^2", "abc"),
        ("n ~ .^9", "abc"),
        (" `a` * 'b'+\"c\" ", "ab c"),
    ],
)
def test_grammar(text, generators):
    assert parsed(text) == set(generators.split())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "its end where it needs a variable"),
        ("a + ", "its end where it needs a variable"),
        ("(a + b", r"needs '\)'"),
        ("a)", "has '\\)'"),
        ("a^b", "a whole number"),
        ("a * `b", "quote is not closed"),
        ("__import__('os')", "where it needs"),
        ("(" * 500 + "a", "nested"),
        ("*".join(f"(a{at} + b{at})" for at in range(18)), "over 20,000 terms"),
    ],
    ids=range(9),
)
def test_a_bad_formula_names_its_fault(text, message):
    with pytest.raises(DygraphError, match=message):
        parsed(text)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.text("ab .+*`'\\\n(~2", max_size=4), min_size=3, max_size=3, unique=True))
def test_any_names_are_written_so_that_they_are_read_back(names):
    text = formula.write([names[:2]], names)
    assert formula.parse(text, str, []) == {frozenset(names[:2]), frozenset(names[2:])}


@pytest.mark.parametrize("row", list(pd.read_csv(DATA / "tables" / "fits.csv").itertuples()))
def test_fits_are_those_of_loglm(row):
    model = fit_model(table(row.table), formula=row.formula)
    fit = model.goodness_of_fit()
    assert (fit.deviance, fit.pearson) == pytest.approx((row.deviance, row.pearson), abs=1e-4)
    assert fit.df == row.df
    cells = model.cells
    assert fit.bic - fit.aic == pytest.approx(
        (len(cells) - 1 - fit.df) * (np.log(cells["observed"].sum()) - 2)
    )
    again = fit_model(table(row.table), formula=model.formula, baseline="first")
    assert again.formula == model.formula
    assert again.cells["fitted"].to_numpy() == pytest.approx(cells["fitted"], rel=1e-5)


def test_generators_are_terms_and_weights_stay_weights():
    generators = [("smoke", "phys", "protein"), ("smoke", "systol", "protein"), ("mental", "phys")]
    assert fit_model("autoworkers", generators).goodness_of_fit().df == 49
    for weight in (0.5, {"weight": 2}):
        model = fit_model("autoworkers", [("smoke", "phys", weight), ("phys", "mental", weight)])
        assert model.formula.startswith("smoke*phys + mental*phys + systol")
    with pytest.raises(DygraphError, match="did you mean 'protein'"):
        fit_model("autoworkers", [("smoke", "phys", "protien")])
    numbered = np.random.default_rng(0).integers(2, size=(200, 4))
    with pytest.warns(DygraphWarning, match=r"edge with its weight.*formula='0\*1\*2'"):
        assert fit_model(pd.DataFrame(numbered), [(0, 1, 2)]).formula == "0*1 + 2 + 3"
    assert fit_model(pd.DataFrame(numbered), [(0, 1, 2), (2, 3)]).formula == "0*1*2 + 2*3"


def test_a_model_is_stated_once():
    for arguments in ({}, {"graph": [], "formula": "smoke"}):
        with pytest.raises(DygraphError, match="either a graph or formula"):
            fit_model("autoworkers", **arguments)
    with pytest.raises(DygraphError, match="leave that column out"):
        fit_model("autoworkers", formula="smoke*phys", exclude="phys")


def test_baselines_are_the_reference_levels():
    options = {"formula": "count ~ Admit*Gender", "exclude": "Dept"}
    baseline = {"Admit": "Rejected", "Gender": "Female"}
    terms = fit_model(table("admissions"), baseline=baseline, **options).terms.set_index("term")
    expected = np.log(1198 * 1278 / (1493 * 557))
    assert terms.at["Admit[Admitted]:Gender[Male]", "estimate"] == pytest.approx(expected)


def test_cells_are_those_of_glm_and_rstandard():
    model = fit_model(table("admissions"), formula="Admit*Dept + Gender*Dept")
    assert model.cells.loc["Admitted", "Male", "A"].tolist() == pytest.approx(
        [512, 531.4308682, -4.153072771]
    )
    assert model.cells.loc["Admitted", "Female", "B"].tolist() == pytest.approx(
        [17, 15.8119658, 0.503707744]
    )
    drawn = [text.get_text() for text in dygraph.plots.plot_residuals(model).texts]
    assert len(drawn) == 24 and "512\n(531)" in drawn
    assert not fit_model(table("admissions"), formula=".^3").cells["residual"].any()


def test_a_saved_model_keeps_its_formula_and_older_ones_get_theirs(tmp_path):
    zeros = [{"smoke": 0, "mental": 1, "phys": 1, "systol": 0, "protein": 0, "family": 0}]
    model = fit_model("autoworkers", formula="smoke*phys*protein", structural_zeros=zeros)
    model.save(tmp_path / "model.json")
    loaded = dygraph.load_model(tmp_path / "model.json")
    assert loaded.formula == "smoke*phys*protein + mental + systol + family"
    assert loaded.goodness_of_fit().pearson == model.goodness_of_fit().pearson
    with pytest.raises(DygraphError, match="needs the data"):
        compare_models(loaded, model)
    older = dygraph.load_model(DATA / "model_25bb932.json")
    interactions = older.terms["term"].str.replace(r"\[.*?\]", "", regex=True)
    assert max(interactions.str.count(":")) == max(
        generator.count("*") for generator in older.formula.split("+")
    )
    assert "AIC" not in repr(older.goodness_of_fit())


def test_a_learned_result_and_a_selection_state_themselves(tmp_path):
    signs = np.einsum("i,j,k->ijk", [1, -1], [1, -1], [1, -1])
    counts = dygraph.Table.from_counts(np.round(500 * np.exp(0.4 * signs)), variables=list("abc"))
    result = dygraph.learn_graph(counts)
    result.save(tmp_path / "result.json")
    assert result.formula == dygraph.load_result(tmp_path / "result.json").formula == "a*b*c"

    only_the_corner = np.full((2, 2, 2), 400.0)
    only_the_corner[1, 1, 1] = 100
    corner = dygraph.Table.from_counts(only_the_corner, variables=list("abc"), baseline="first")
    selection = dygraph.select_terms(dygraph.fit_posterior(corner))
    assert not selection.hierarchical
    with pytest.warns(DygraphWarning, match="not hierarchical"):
        assert selection.formula == "a*b*c"


def test_notebooks_show_counts_and_terms_as_text():
    counts = dygraph.Table.from_counts([[417, 9], [12, 60]], variables=["<i>a", "b"])
    posterior = dygraph.fit_posterior(counts)
    shown = [counts, posterior, dygraph.select_terms(posterior), dygraph.select_model(counts)]
    pages = [item._repr_html_() for item in shown]
    assert "<td>417</td>" in pages[0]
    assert all("&lt;i&gt;a" in page and "<i>" not in page for page in pages)


def test_the_analysis_of_deviance():
    formulas = ["Admit*Dept + Gender*Dept", ".^2", "Admit*Gender + Admit*Dept"]
    first, second, third = (fit_model(table("admissions"), formula=text) for text in formulas)
    found = compare_models(first, second)
    assert found["deviance"].tolist() == pytest.approx([21.7355, 20.2043], abs=1e-4)
    assert found["p_value"][1] == pytest.approx(0.21593, abs=1e-4)  # 1.5312 on one df
    assert compare_models(second, first)["p_value"][1] == found["p_value"][1]
    with pytest.warns(DygraphWarning, match="neither holds all the terms"):
        assert compare_models(first, third)["p_value"].isna().all()

    counts = pd.read_csv(table("admissions"))
    shuffled = fit_model(counts[::-1], formula=".^2", baseline="first")
    assert compare_models(first, shuffled)["p_value"][1] == pytest.approx(0.21593, abs=1e-4)
    for other in (
        counts[1:],
        counts.assign(count=counts["count"] * 2),
        counts.drop(columns="Dept"),
    ):
        with pytest.raises(DygraphError, match="different data"):
            compare_models(first, fit_model(other, formula="Admit*Gender"))


def test_a_comparison_under_a_design_is_that_of_svyloglin():
    frame = pd.read_csv(DATA / "tables" / "nhanes.csv.gz", keep_default_na=False)
    options = {"weights": "WTMEC4YR", "clusters": "SDMVPSU", "strata": "SDMVSTRA"}
    options["columns"] = ["Smoke", "Diabetes", "Gender"]
    smaller = fit_model(frame, formula="Smoke*Gender + Diabetes*Gender", **options)
    p_value = compare_models(smaller, fit_model(frame, formula=".^2", **options))["p_value"][1]
    assert np.log10(p_value) == pytest.approx(np.log10(2.035e-9), abs=1)


def test_true_models_are_rejected_at_their_level_in_clusters():
    p_values = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        site = np.arange(1500) % 50
        latent = rng.normal(size=(50, 2))[site] + rng.normal(size=(1500, 2))
        frame = pd.DataFrame(np.digitize(latent, [-0.6, 0.6]), columns=["a", "b"]).assign(site=site)
        models = [fit_model(frame, formula=text, clusters="site") for text in ("a + b", "a*b")]
        p_values.append(compare_models(*models)["p_value"][1])
    assert np.mean(np.array(p_values) < 0.05) < 0.1
    assert 0.38 < np.mean(p_values) < 0.62


def test_weights_near_one_leave_a_sparse_tables_p_value():
    path = DATA / "faults" / "sparse_weighted.csv"
    plain, weighted = (fit_model(path, [], **role) for role in ({"exclude": "w"}, {"weights": "w"}))
    p_value = plain.goodness_of_fit().p_value
    assert weighted.goodness_of_fit().p_value == pytest.approx(p_value, abs=0.02)


def test_a_caveat_is_printed_once(cli, capsys):
    _, out, err = cli("fit", "autoworkers", "--formula", "(smoke + phys + protein)^2 + mental*phys")
    assert "Model: smoke*phys + smoke*protein + mental*phys + phys*protein + systol" in out
    assert (out + err).count("too sparse") == 1
    with pytest.warns(DygraphWarning, match="too sparse"):
        assert "too sparse" not in repr(fit_model("autoworkers", formula=".^2").goodness_of_fit())
