from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dygraph
from dygraph import DygraphError, DygraphWarning, fit_model, select_model
from dygraph.model.selection import ranking

TABLES = Path(__file__).parents[1] / "data" / "tables"
BEST = pd.read_csv(TABLES / "best.csv")
pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def generators(formula):
    return {frozenset(term.split("*")) for term in formula.split(" + ")}


@pytest.mark.parametrize("name", BEST["table"].unique())
def test_the_three_best_are_those_of_r(name):
    expected = BEST[BEST["table"] == name]
    found = select_model(name if name == "autoworkers" else TABLES / f"{name}.csv")
    first = found.models.head(3)
    assert list(map(generators, first["formula"])) == list(map(generators, expected["formula"]))
    assert first["deviance"].tolist() == pytest.approx(expected["deviance"].tolist(), abs=1e-3)
    assert first["df"].tolist() == expected["df"].tolist()
    odds = np.exp(-np.diff(expected["bic"]) / 2)
    assert (first["probability"] / first["probability"].shift())[1:].to_numpy() == pytest.approx(
        odds, rel=1e-3
    )
    fit = found.best.goodness_of_fit()
    assert (fit.aic, fit.bic) == pytest.approx(first.loc[0, ["aic", "bic"]].tolist())
    assert found.best.formula == first["formula"][0]


# The numbers of antichain covers, of graphs, and of chordal graphs on five labelled points.
@pytest.mark.parametrize(
    ("among", "count"), [("hierarchical", 6894), ("graphical", 1024), ("decomposable", 822)]
)
def test_a_search_finds_what_fitting_every_model_does(among, count, monkeypatch):
    every = select_model(TABLES / "dayton.csv", among=among, criterion="aic")
    assert every.exhaustive and len(every.models) == count
    assert every.models["aic"].round(5).is_monotonic_increasing
    monkeypatch.setattr(ranking, "_FEW_VARIABLES", 0)
    searched = select_model(TABLES / "dayton.csv", among=among, criterion="aic")
    assert not searched.exhaustive
    assert searched.models["formula"][:5].tolist() == every.models["formula"][:5].tolist()
    assert searched.models["aic"][:5].to_numpy() == pytest.approx(every.models["aic"][:5])
    both = every.terms.merge(searched.terms, on="term")
    assert (both["probability_x"] - both["probability_y"]).abs().max() < 0.1


@pytest.mark.parametrize("searched", [False, True])
def test_structural_zeros_and_empty_cells_give_what_single_fits_do(searched, monkeypatch):
    monkeypatch.setattr(ranking, "_FEW_VARIABLES", 0 if searched else 5)
    counts = np.random.default_rng(0).poisson(3.0, (3, 3, 2))
    counts[[0, 1, 2], [0, 1, 2]] = 0
    table = dygraph.Table.from_counts(counts, variables=list("abc"))
    zeros = [{"a": level, "b": level} for level in range(3)]
    found = select_model(table, structural_zeros=zeros)
    assert len(found.models) >= 5
    for row in found.models.itertuples():
        fit = fit_model(table, formula=row.formula, structural_zeros=zeros).goodness_of_fit()
        assert (row.deviance, row.df) == pytest.approx((fit.deviance, fit.df), abs=1e-3)


def test_an_empty_margin_gets_a_notice():
    counts = dygraph.Table.from_counts([[50, 0], [20, 40]], variables=["a", "b"])
    with pytest.warns(DygraphWarning, match="'a:b' have empty cells; df, AIC and BIC"):
        select_model(counts)


@pytest.mark.parametrize("among", ["hierarchical", "graphical", "decomposable"])
def test_required_and_forbidden_terms(among):
    found = select_model(
        "autoworkers", among=among, required="family*systol", forbidden=[("mental", "phys")]
    )
    for formula in found.models["formula"]:
        graph = nx.Graph(pair for term in generators(formula) for pair in combinations(term, 2))
        assert graph.has_edge("family", "systol") and not graph.has_edge("mental", "phys")
        assert among != "decomposable" or nx.is_chordal(graph)
    assert found.graph.edges["family", "systol"]["probability"] == pytest.approx(1)


@pytest.mark.parametrize("rows", [300, 30_000])
def test_independent_variables_stay_apart(rows):
    frame = pd.DataFrame(np.random.default_rng(0).integers(3, size=(rows, 7))).add_prefix("x")
    assert select_model(frame).graph.number_of_edges() == 0


def test_clusters_make_no_terms():
    rng = np.random.default_rng(0)
    site = np.arange(4000) % 40
    frame = pd.DataFrame(rng.normal(size=(40, 5))[site] + rng.normal(size=(4000, 5)) > 0)
    frame["site"] = site
    assert select_model(frame, exclude="site").graph.number_of_edges() >= 3
    assert select_model(frame, clusters="site").graph.number_of_edges() <= 1


def test_gaps_constants_and_order(households):
    frame = households.iloc[:, :4].assign(same="x")
    frame.iloc[:15, 0] = None
    with pytest.warns(DygraphWarning, match="without the 15 rows that have gaps"):
        found = select_model(frame)
    assert found.best.formula == found.models["formula"][0] and found.best.formula.endswith("same")
    assert found.best.cells["observed"].sum() == 650
    reversed_ = select_model(frame.iloc[::-1, ::-1])
    assert generators(reversed_.best.formula) == generators(found.best.formula)


def test_refusals():
    wide = pd.DataFrame(np.random.default_rng(0).integers(2, size=(100, 19)))
    with pytest.raises(DygraphError, match=r"524,288 cells.*use learn_graph"):
        select_model(wide)
    for options, message in [
        ({"among": "all"}, "among"),
        ({"required": ("smoke", "phys")}, "two variables or more"),
        ({"required": "smoke*phys*family", "forbidden": "phys*family"}, "both required and"),
        (
            {
                "required": "(smoke + phys + family)^2",
                "forbidden": "smoke*phys*family",
                "among": "graphical",
            },
            "no graphical model",
        ),
    ]:
        with pytest.raises(DygraphError, match=message):
            select_model("autoworkers", **options)


def test_the_command(cli, tmp_path):
    path = tmp_path / "best.json"
    status, out, _ = cli(
        "select", TABLES / "admissions.csv", "--require", "Admit", "Gender", "--out", path
    )
    assert status == 0 and "1  Admit*Gender + Admit*Dept + Gender*Dept" in out
    assert dygraph.load_model(path).goodness_of_fit().deviance == pytest.approx(20.2043, abs=1e-3)
