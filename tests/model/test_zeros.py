"""Structural zeros, against a Poisson regression on the cells that are left."""

from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import xlogy

from dygraph import DygraphError, fit_model, load_model

pytestmark = pytest.mark.filterwarnings("ignore:column 'count' is read as frequencies")

MOVES = Path(__file__).parents[1] / "data" / "no_diagonal.csv"
DIAGONAL = [{"origin": place, "dest": place} for place in "abcd"]


@pytest.fixture(scope="module")
def quasi():
    return fit_model(MOVES, [], structural_zeros=DIAGONAL)


def test_quasi_independence(quasi):
    """As statsmodels' Poisson GLM has it."""
    fit = quasi.goodness_of_fit()
    assert fit.deviance == pytest.approx(4.22, abs=0.005)
    assert fit.df == 5 and fit.worst_pairs["df"].tolist() == [5]
    assert fit.p_value == pytest.approx(0.518, abs=0.001) and not fit.caveats


def test_every_answer_and_file_keeps_the_zeros(quasi, tmp_path):
    from pgmpy.readwrite import UAIReader

    quasi.save(tmp_path / "m.json")
    quasi.save(tmp_path / "m.uai")
    for model in (quasi, load_model(tmp_path / "m.json")):
        rows = model.sample(2000, random_state=0)
        assert not (rows["origin"] == rows["dest"]).any()
        assert model.probability("dest", {"origin": "b"})["b"] == 0
        assert model.predict_proba(pd.DataFrame({"origin": ["c"]}), "dest").loc[0, "c"] == 0
        assert model.log_likelihood(pd.DataFrame([DIAGONAL[0]])) == -np.inf
    expected = quasi.probability(["origin", "dest"]).to_numpy().reshape(4, 4)
    for network in (quasi.to_pgmpy(), UAIReader(str(tmp_path / "m.uai")).get_model()):
        first, second, both = (factor.values for factor in network.get_factors())
        table = np.outer(first, second) * both
        assert table / table.sum() == pytest.approx(expected)


def poisson_regression(table, terms):
    """The deviance and the residual degrees of freedom."""
    indicators = [pd.get_dummies(table.groupby(list(term)).ngroup()) for term in terms]
    design = np.hstack(indicators).astype(float)
    counts = table["count"].to_numpy()

    def loss(values):
        means = np.exp(design @ values)
        return means.sum() - counts @ design @ values, design.T @ (means - counts)

    best = minimize(loss, np.zeros(design.shape[1]), jac=True, options={"gtol": 1e-8}).x
    deviance = 2 * xlogy(counts, counts / np.exp(design @ best)).sum()
    return deviance, len(table) - np.linalg.matrix_rank(design)


@pytest.mark.parametrize("terms", [[], ["ab"], ["ab", "bc"], list(combinations("abc", 2))])
@pytest.mark.parametrize(
    "zeros",
    [
        [{"a": 0, "b": 0}],
        [{"a": 0, "b": 1, "c": 1}, {"c": 0, "a": 2}, {"a": 2, "c": 0, "b": 1}],
        [{"a": a, "b": b} for a, b in product(range(3), repeat=2) if (a == 0) != (b == 0)],
    ],
)
def test_partial_cells_over_any_variables(terms, zeros):
    table = pd.DataFrame(product(range(3), range(3), range(2)), columns=list("abc"))
    table["count"] = np.random.default_rng(0).integers(20, 60, 18)
    for cell in zeros:
        table = table[(table[list(cell)] != pd.Series(cell)).any(axis=1)]
    model = fit_model(table, [*map(tuple, terms)], terms="pairwise", structural_zeros=zeros)
    deviance, df = poisson_regression(table, [*"abc", *terms])
    fit = model.goodness_of_fit()
    assert fit.df == df and fit.deviance == pytest.approx(deviance, abs=1e-4)


@pytest.mark.filterwarnings("ignore:the deviance and the BIC use")
def test_gaps_and_a_ridge_keep_the_zeros():
    table = pd.read_csv(MOVES)
    table.loc[len(table)] = ["a", None, 50]
    model = fit_model(table, [("origin", "dest")], structural_zeros=DIAGONAL, ridge=0.01)
    assert model.probability("origin")["a"] == pytest.approx((183 + 50) / 1405, abs=1e-4)
    assert model.probability("dest", {"origin": "a"}).tolist() == pytest.approx(
        np.array([0, 41, 57, 85]) / 183, abs=1e-3
    )
    assert model.goodness_of_fit().two_way.largest_gap < 0.01


@pytest.mark.parametrize(
    ("zeros", "message"),
    [
        ([{"origin": "a", "to": "a"}], "unknown variable in structural_zeros: 'to'"),
        ([{"origin": "a", "dest": "e"}], "unknown level of 'dest' in structural_zeros: 'e'"),
        ([{"origin": "a", "dest": "b"}], "the data count 41 in that cell"),
        ({"origin": "a"}, "the data count 183 in that cell"),
        ([("a", "a")], "takes a list of cells"),
        ([{}], "takes a list of cells"),
        ("diagonal", "takes a list of cells"),
    ],
)
def test_refusals(zeros, message):
    with pytest.raises(DygraphError, match=message):
        fit_model(MOVES, [], structural_zeros=zeros)


def test_a_row_whose_gap_cannot_be_filled_is_refused():
    table = pd.read_csv(MOVES)
    table.loc[len(table)] = ["e", None, 5]
    with pytest.raises(DygraphError, match=r"rule out every cell with \{'origin': 'e'\}"):
        fit_model(table, [], structural_zeros=[{"origin": "e", "dest": own} for own in "abcd"])


def test_zeros_are_not_dropped_from_a_model_too_large_for_them(monkeypatch):
    monkeypatch.setattr("dygraph.model.fitting._MOST_CELLS", 1)
    with pytest.raises(DygraphError, match="need the likelihood"):
        fit_model(MOVES, [], structural_zeros=DIAGONAL)


def test_the_flag(cli, tmp_path):
    (tmp_path / "none.csv").write_text("source,target\n")
    flags = [word for own in "abcd" for word in ("--zero", f"origin={own}", f"dest={own}")]
    command = ("fit", MOVES, "--graph", tmp_path / "none.csv", "--out", tmp_path / "m.json")
    assert "Deviance 4.22 on 5 degrees" in cli(*command, *flags)[1]
    assert "--zero takes VARIABLE=LEVEL" in cli(*command, "--zero", "origin")[2]
