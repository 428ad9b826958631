"""Fits against R 4.2's loglin and glm, and against plain enumeration."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import twins
from scipy.optimize import minimize

import dygraph
from dygraph import DygraphError, DygraphWarning, fit_model, learn_graph, simulate

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")

CYCLE = nx.cycle_graph(["lake", "sex", "size", "food"])
LOGLIN = [
    (
        "alligator",
        [("lake", "food"), ("size", "food"), ("lake", "sex")],
        "cliques",
        115.988969690,
        51,
    ),
    ("alligator", CYCLE, "cliques", 92.338437931, 50),
    ("alligator", nx.complete_graph(CYCLE), "pairwise", 77.072920706, 43),
    ("alligator", set(combinations(CYCLE, 2)) - {("sex", "food")}, "cliques", 35.398656816, 32),
    ("rochdale", "rochdale", "pairwise", 166.593970508, 231),
    ("rochdale", "rochdale", "cliques", 134.918004422, 220),
]


@pytest.mark.parametrize("most_parameters", [3000, 0])
@pytest.mark.parametrize(("data", "graph", "terms", "deviance", "df"), LOGLIN)
def test_deviance_is_loglins(monkeypatch, data, graph, terms, deviance, df, most_parameters):
    monkeypatch.setattr("dygraph.model.fitting.MOST_PARAMETERS", most_parameters)  # 0: by scaling
    fit = fit_model(data, graph, terms=terms).goodness_of_fit()
    assert fit.deviance == pytest.approx(deviance, abs=1e-6) and fit.df == df


def test_terms_are_glms():
    terms = fit_model("alligator", CYCLE).terms.set_index("term")
    expected = {
        "lake[Hancock]": (-0.656404595, 0.322999182),
        "size[large]": (0.496163925, 0.241007193),
        "lake[Hancock]:sex[female]": (1.133181764, 0.384367397),
        "sex[female]:size[large]": (-1.421580225, 0.304960636),
        "size[large]:food[bird]": (0.561983030, 0.610645607),
        "lake[Hancock]:food[bird]": (0.658489017, 0.774930824),
    }
    for term, values in expected.items():
        assert terms.loc[term].tolist() == pytest.approx(values, abs=1e-5)


def test_bic_and_worst_pairs():
    model = fit_model("rochdale", [("Age", "Asian")])
    with pytest.warns(DygraphWarning, match="too sparse"):
        fit = model.goodness_of_fit()
    assert fit.bic == pytest.approx(-2 * 665 * model.log_likelihood("rochdale") + 9 * np.log(665))
    table = dygraph.contingency_table("rochdale", ["Age", "Child"]).counts
    independent = np.outer(table.sum(1), table.sum(0)) / 665
    worst = fit.worst_pairs.iloc[0]
    assert {worst["source"], worst["target"]} == {"Age", "Child"}
    assert worst["deviance"] == pytest.approx(2 * (table * np.log(table / independent)).sum())
    assert not fit_model("rochdale", [], columns=["Age", "Child"]).goodness_of_fit().caveats


def test_an_empty_margin_gives_the_limiting_fit_or_a_ridge():
    table = dygraph.Table.from_counts([[9, 5, 0], [3, 4, 6]], variables="ab")
    with pytest.warns(DygraphWarning, match="'a:b' have empty cells"):
        model = fit_model(table, [("a", "b")])
    assert model.probability(["a", "b"]).to_numpy() == pytest.approx(table.counts.ravel() / 27)
    estimates = model.terms.set_index("term")["estimate"]
    assert estimates["a[1]:b[1]"] == pytest.approx(np.log(9 * 4 / 15)) and np.isnan(
        estimates["a[1]:b[2]"]
    )
    with pytest.raises(DygraphError, match=r"evidence \{'a': 0, 'b': 2\} is impossible"):
        fit_model(
            table.to_frame().assign(c=[0, 1, 0] * 2), [("a", "b")], counts="count"
        ).probability("c", {"a": 0, "b": 2})
    assert np.isfinite(fit_model(table, [("a", "b")], ridge=1).terms.iloc[:, 1:]).all(axis=None)


def test_a_boundary_without_an_empty_margin_is_announced():
    counts = np.array([[[0, 5], [6, 7]], [[8, 9], [4, 0]]])
    with pytest.warns(DygraphWarning, match="no finite estimate"):
        model = fit_model(counts, nx.complete_graph(3), terms="pairwise")
    assert model.goodness_of_fit().deviance == pytest.approx(0, abs=1e-5)


def test_gaps_are_summed_out_of_the_likelihood():
    frame = simulate(nx.path_graph("abc"), 300, random_state=0).data
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.2)
    cells = np.indices((2, 2, 2)).reshape(3, -1).T
    agree = ((frame.to_numpy()[:, None] == cells) | frame.isna().to_numpy()[:, None]).all(axis=2)
    off = cells != frame.mode().to_numpy()
    design = np.c_[off, off[:, :2] * off[:, 1:]].astype(float)

    def loss(values):
        return -np.log(agree @ np.exp(design @ values) / np.exp(design @ values).sum()).sum()

    best, steps = minimize(loss, np.zeros(5)).x, np.eye(5) * 1e-3
    hessian = [
        [
            loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b)
            for a in steps
        ]
        for b in steps
    ]
    model = fit_model(frame, nx.path_graph("abc"))
    assert model.terms["estimate"].to_numpy() == pytest.approx(best, abs=1e-4)
    assert model.terms["standard_error"].to_numpy() == pytest.approx(
        np.diag(np.linalg.inv(np.array(hessian) / 4e-6)) ** 0.5, rel=1e-3
    )
    assert model.log_likelihood(frame) == pytest.approx(-loss(best) / 300)


def test_pseudo_likelihood_is_close_to_the_likelihood(mixed, monkeypatch):
    exact = fit_model(mixed.data, mixed.graph, terms="pairwise")
    monkeypatch.setattr("dygraph.model.fitting._MOST_CELLS", 1)
    with pytest.warns(DygraphWarning, match="pseudo-likelihood"):
        rough = fit_model(mixed.data, mixed.graph, terms="pairwise")
    assert (exact.method, rough.method) == ("likelihood", "pseudo-likelihood")
    both = exact.terms.merge(rough.terms, on="term").query("term.str.contains(':')")
    assert (
        len(both) > 20
        and ((both["estimate_x"] - both["estimate_y"]).abs() < both["standard_error_x"]).all()
    )
    assert both["standard_error_y"].to_numpy() == pytest.approx(
        both["standard_error_x"].to_numpy(), rel=0.25
    )
    assert 0 < exact.log_likelihood(mixed.data) - rough.log_likelihood(mixed.data) < 0.005


@pytest.mark.parametrize("quick_cells", [2**18, 0])
def test_a_results_own_terms(monkeypatch, quick_cells):
    monkeypatch.setattr("dygraph.model.fitting._QUICK_CELLS", quick_cells)
    frame = simulate(
        8, 3000, levels={"x0": 15, "x1": 5, "x2": 5}, ordered=True, higher_order=0.7, random_state=0
    ).data
    result = learn_graph(frame.assign(one=1))
    model = result.fit_model()
    assert len(model.terms) < 60 and "x1[trend]" in set(model.terms["term"])
    assert model.terms["standard_error"].notna().all()
    drawn = model.sample(30_000, random_state=0)
    assert np.abs(drawn[list(frame)].corr() - frame.corr()).max(axis=None) < 0.06 and set(
        drawn["one"]
    ) == {1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"graph": [("Age", "Agee")]}, "'Agee'"),
        ({"terms": "all"}, "terms"),
        ({"ridge": -1}, "ridge"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(DygraphError, match=message):
        fit_model("rochdale", **{"graph": []} | options)


def test_agreement_on_a_long_scale_is_kept():
    frame = twins.chain(6000, 2, levels=12, stay=0.8)
    table = learn_graph(frame).fit_model().probability(["a", "b"]).unstack()
    assert np.trace(table) == pytest.approx((frame["a"] == frame["b"]).mean(), abs=0.01)
    with pytest.warns(DygraphWarning, match="smoothed"):
        learn_graph(twins.chain(3000, 2, levels=20)).fit_model()


def test_gaps_give_no_p_value_and_huge_counts_no_overflow():
    frame = twins.chain(500, 3)
    assert np.isnan(
        fit_model(frame.assign(c=frame["c"].mask(frame["a"] > 0)), []).goodness_of_fit().p_value
    )
    huge = fit_model(dygraph.Table.from_counts([[9e9, 1e9], [2e9, 5e9]]), []).goodness_of_fit()
    assert huge.worst_pairs["deviance"][0] == pytest.approx(huge.deviance)
