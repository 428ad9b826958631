"""Standard errors and p-values under a sampling design, against R's survey package 4.1.1."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from dygraph import DygraphWarning, fit_model, learn_graph
from dygraph.core.design import SamplingDesign, covariance_of_totals

pytestmark = pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")


def survey(seed=0):
    """Twelve strata of four clusters, each with its own margins. a - b - c is a chain."""
    rng = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(48), 25)
    leaning = rng.normal(0, 1, (3, 48))[:, cluster]
    a = rng.random(1200) < expit(leaning[0] - 0.7)
    b = rng.random(1200) < expit(leaning[1] - 1.0 + a)
    c = rng.random(1200) < expit(leaning[2] - 1.0 + b)
    level = np.digitize(rng.normal(leaning[0] / 2), [0, 0.7])
    columns = {"a": a, "b": b, "c": c, "d": level, "psu": cluster % 4, "stratum": cluster // 4}
    return pd.DataFrame(columns).astype(int).assign(weight=rng.integers(1, 5, 1200))


DESIGNS = {
    "weights": {"weights": "weight"},
    "strata": {"weights": "weight", "strata": "stratum"},
    "clusters": {"weights": "weight", "strata": "stratum", "clusters": "psu"},
}
CHAIN = [("a", "b"), ("b", "c")]


def errors(model, terms):
    return model.terms.set_index("term").loc[terms, "standard_error"].tolist()


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        ("weights", [0.09340717101, 0.13552388129]),
        ("strata", [0.09237615935, 0.13583393747]),
        ("clusters", [0.1452049801, 0.1647909044]),
    ],
)
def test_standard_errors_are_svyglms(design, expected):
    """svyglm(c ~ b, family = quasibinomial)"""
    model = fit_model(survey(), CHAIN, columns=list("abc"), **DESIGNS[design])
    assert errors(model, ["c[1]", "b[1]:c[1]"]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("most_cells", "tolerance"), [(2**24, 1e-6), (0, 0.02)])
def test_standard_errors_are_svyloglins(monkeypatch, most_cells, tolerance):
    """Four times those of svyloglin(~ (a + b + c)^2). No cells leave the pseudo-likelihood."""
    monkeypatch.setattr("dygraph.model.fitting._MOST_CELLS", most_cells)
    triangle = nx.complete_graph("abc")
    model = fit_model(survey(), triangle, terms="pairwise", exclude="d", **DESIGNS["clusters"])
    assert model.method == ("likelihood" if most_cells else "pseudo-likelihood")
    found = errors(model, ["a[1]:b[1]", "a[1]:c[1]", "b[1]:c[1]"])
    assert found == pytest.approx([0.1838581406, 0.1823236519, 0.1600627418], rel=tolerance)


@pytest.mark.parametrize(
    ("design", "expected"), [("weights", 0.0945023), ("strata", 0.0939460), ("clusters", 0.1232445)]
)
def test_the_p_value_is_svychisqs(design, expected):
    """R corrects Pearson's statistic, which differs a little from the deviance."""
    model = fit_model(survey(), [], columns=["b", "d"], **DESIGNS[design])
    with pytest.warns(DygraphWarning, match="count the 1,200 people as"):
        assert model.goodness_of_fit().p_value == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("most_cells", [2**24, 0])
def test_with_gaps_the_sandwich_is_the_jackknifes(monkeypatch, most_cells):
    monkeypatch.setattr("dygraph.model.fitting._MOST_CELLS", most_cells)
    monkeypatch.setattr("dygraph.model.moments.MOST_MATCHED", 0)
    frame = survey()[["a", "b", "c"]]
    frame = frame.mask(np.random.default_rng(1).random(frame.shape) < 0.2)
    frame["school"] = np.arange(1200) // 75

    def link(rows, **options):
        model = fit_model(rows, CHAIN, columns=list("abc"), **options)
        return model.terms.set_index("term").loc["b[1]:c[1]"]

    left_out = [link(frame[frame["school"] != school])["estimate"] for school in range(16)]
    jackknife = np.std(left_out) * np.sqrt(15)
    assert link(frame, clusters="school")["standard_error"] == pytest.approx(jackknife, rel=0.06)


@pytest.mark.parametrize("quick_cells", [2**18, 0])
def test_copies_within_clusters_leave_a_results_errors_as_they_were(monkeypatch, quick_cells):
    monkeypatch.setattr("dygraph.model.fitting._QUICK_CELLS", quick_cells)
    frame = survey()[["a", "b", "c"]]
    copied = frame.reset_index(names="person").loc[frame.index.repeat(5)]
    model = learn_graph(copied, clusters="person").fit_model()
    terms = ["a[1]:b[1]", "b[1]:c[1]"]
    assert errors(model, terms) == pytest.approx(errors(fit_model(frame, CHAIN), terms), rel=0.05)
    assert model.log_likelihood(copied) == pytest.approx(model.log_likelihood(frame))
    assert model.predict_proba(copied, "a").shape == (6000, 2)


@pytest.mark.parametrize("clustered", [True, False])
def test_the_covariance_in_batches_is_that_of_the_whole(monkeypatch, clustered):
    monkeypatch.setattr("dygraph.core.design._CHUNK", 3 * 7)
    rng = np.random.default_rng(0)
    values = rng.normal(1, 1, (200, 3))
    weights = rng.random(200)
    clusters = rng.integers(20, size=200)
    strata = np.minimum(clusters, 8)  # eight of them hold one cluster
    people = rng.integers(1, 4, 200).astype(float)
    design = (
        SamplingDesign.of_clusters(clusters, strata)
        if clustered
        else SamplingDesign.of_people(people, strata)
    )
    deviations = design.deviations(design.totals(values, weights))
    found = covariance_of_totals(design, weights, values.__getitem__, 3)
    assert found == pytest.approx(deviations.T @ deviations)


def test_screening_and_a_codebook_are_taken():
    frame = survey()[["a", "b", "c", "psu"]]
    codebook = pd.DataFrame(
        {"column": ["a", "psu"], "short": ["Age", ""], "role": ["variable", "clusters"]}
    )
    model = fit_model(frame, [("Age", "b")], codebook=codebook, screen=True)
    expected = fit_model(frame, [("a", "b")], clusters="psu")
    pd.testing.assert_frame_equal(model.terms, expected.terms)
