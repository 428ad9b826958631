from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import twins
from scipy.special import polygamma
from scipy.stats import chi2

import dygraph
from dygraph import DygraphError, Table, fit_posterior, select_terms


def posterior_of(counts, **options):
    return fit_posterior(Table.from_counts(counts, baseline="first"), **options)


@pytest.mark.parametrize("name", ["rochdale", "alligator"])
def test_every_row_of_r(name):
    results = {k: dygraph.learn_graph(name, k=k, refine=False) for k in (3, 4)}
    for row in pd.read_csv(
        Path(__file__).parents[1] / "data" / f"{name}_selection.csv"
    ).itertuples():
        subset = row.subset.split()
        edges = {frozenset(edge.split("-")) for edge in row.edges.split()}
        posterior = fit_posterior(dygraph.contingency_table(name, subset), prior=row.prior)
        selection = select_terms(posterior, alpha=row.alpha)
        assert len(selection.terms) == row.n_terms
        assert selection.distance == pytest.approx(row.distance, abs=1e-6)
        assert twins.edge_set(selection.graph) == edges
        assert twins.edge_set(results[len(subset)].marginal(subset)) == edges


@pytest.mark.parametrize("full_path", [False, True])
@pytest.mark.parametrize("shape", [(2, 2), (2, 2, 2, 2), (3, 2, 4), (1, 4, 2), (2,) * 5])
def test_against_lars(shape, full_path):
    rng = np.random.default_rng(len(shape))
    for _ in range(15):
        counts = rng.gamma(0.7, 30, shape)
        mean, cov = twins.moments(counts + 1, twins.corner_design(shape))
        kept, distance = twins.select(mean, cov, full_path=full_path)
        for arguments in [(posterior_of(counts),), (mean, cov)]:
            selection = select_terms(*arguments, full_path=full_path)
            assert np.flatnonzero(selection.coefficients).tolist() == kept
            assert selection.distance == pytest.approx(distance, rel=1e-6)


def hard_tables():
    rng = np.random.default_rng(0)
    ones = np.indices((2,) * 4).sum(axis=0)
    yield 3 + 20 * (ones % 2)  # exchangeable, so terms tie in sixes
    yield np.array([40, 9, 3, 9, 40])[ones]
    yield np.eye(4) * 25
    yield np.array([[9, 9], [2, 2]])  # two zero means
    for _ in range(25):
        yield rng.integers(3, size=(2, 3, 2)) * 7  # ties, zero means and empty cells
        yield rng.poisson(0.8, size=(2, 2, 2, 2)) + (ones == 0)
        yield rng.integers(10**8, 10**9, size=(2, 2, 3))
        yield (rng.random((2, 2, 2)) < 0.7) * rng.integers(10**8, 10**9, size=(2, 2, 2)) + 1


def assert_optimal(path, mean, cov, free=()):
    precision = np.linalg.inv(cov)
    for penalty, values in zip(path.penalties, path.coefficients, strict=True):
        gradient = 2 * precision @ (mean - values)
        bound = penalty / np.maximum(mean**2, 1e-200)
        bound[list(free)] = 0
        slack = 1e-6 * bound + 1e-11 * np.abs(precision) @ np.abs(mean) * np.linalg.cond(cov) ** 0.5
        on = values != 0
        assert (np.abs(gradient - np.sign(values) * bound)[on] <= slack[on]).all()
        assert (np.abs(gradient) <= bound + slack)[~on].all()


def test_optimality_at_every_knot():
    departures = 0
    for counts in hard_tables():
        mean, cov = twins.moments(counts + 1.0, twins.corner_design(counts.shape))
        path = select_terms(posterior_of(counts), full_path=True).path
        assert_optimal(path, mean, cov)
        assert (np.diff(path.penalties) < 0).all()
        assert not path.coefficients[0].any()
        assert path.coefficients[-1] == pytest.approx(mean, abs=1e-5)
        assert not path.coefficients[:, np.abs(mean) < 1e-14].any()
        departures += ((path.coefficients[:-1] != 0) & (path.coefficients[1:] == 0)).sum()
    assert departures > 10


def test_sweep_agrees_on_hard_tables():
    for counts in hard_tables():
        table = Table.from_counts(counts, baseline="first")
        if all(
            counts.any(axis=tuple(set(range(counts.ndim)) - {a})).all() for a in range(counts.ndim)
        ):
            graph = dygraph.learn_graph(table, refine=False).graph
            assert twins.edge_set(graph) == twins.edge_set(select_terms(fit_posterior(table)).graph)


def test_full_path_can_be_sparser():
    first, whole = (
        dygraph.learn_graph("rochdale", k=5, refine=False, full_path=f) for f in (False, True)
    )
    changed = 0
    for early, late in zip(first.marginals(), whole.marginals(), strict=True):
        posterior = fit_posterior(dygraph.contingency_table("rochdale", list(early)))
        one, other = select_terms(posterior), select_terms(posterior, full_path=True)
        assert twins.edge_set(one.graph) == twins.edge_set(early)
        assert twins.edge_set(other.graph) == twins.edge_set(late)
        changed += len(other.terms) < len(one.terms)
    assert changed == 1


def test_forced_terms_are_unpenalized():
    counts = np.random.default_rng(1).poisson(20, (2, 2, 2))
    posterior = posterior_of(counts)
    assert "0[1]:1[1]:2[1]" not in select_terms(posterior).terms
    selection = select_terms(posterior, forced=["0[1]:1[1]:2[1]", 0], full_path=True)
    assert {"0[1]:1[1]:2[1]", "2[1]"} <= set(selection.terms)
    assert selection.graph.number_of_edges() == 3
    assert_optimal(
        selection.path, *twins.moments(counts + 1, twins.corner_design((2, 2, 2))), (0, 6)
    )


def test_independent_terms_are_soft_thresholded():
    mean = pd.Series([5.0, 0.1, -3.0], index=list("abc"))
    selection = select_terms(mean, np.eye(3))
    assert selection.terms == ("a", "c")
    assert selection.coefficients == pytest.approx([5 - 0.001 / 25, 0, -3 + 0.001 / 9])
    assert selection.threshold == pytest.approx(chi2.ppf(0.9, 2))


def test_marginal_rule():
    selection = select_terms(
        [1.0, -4.0, 1.7, 0.2], np.diag([1, 4, 1, 1]), rule="marginal", forced=[3]
    )
    assert selection.terms == (1, 2, 3)  # the critical z is 1.645
    assert (selection.path.coefficients != 0).sum(axis=0).tolist() == [1, 3, 2, 4]
    assert (selection.path.coefficients[selection.path.chosen] == selection.coefficients).all()
    assert selection.distance == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 2], [[1, 2], [2, 1]]), {}, "positive definite"),
        (([1, 2], [[1, 0.5], [0, 1]]), {}, "symmetric"),
        (([1, 2], np.eye(3)), {}, "shape"),
        (([1, 2],), {}, "covariance"),
        (([1, 2], np.eye(2)), {"alpha": 1}, "alpha"),
        (([1, 2], np.eye(2)), {"forced": ["z"]}, "unknown term 'z'"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(DygraphError, match=message):
        select_terms(*arguments, **options)


def test_only_corner_terms_give_a_graph():
    selection = select_terms(posterior_of([[9, 1], [1, 9]], parametrization="identity"))
    with pytest.raises(DygraphError, match="corner"):
        _ = selection.graph


@pytest.mark.parametrize("prior", [1.0, "1/d", 1e-6])
@pytest.mark.parametrize("k", [4, 8])
def test_extreme_tables_end_inside_the_region_or_are_refused(k, prior):
    for seed, top in enumerate([3, 6, 10, 12, 12]):
        rng = np.random.default_rng(seed)
        counts = np.round(10 ** rng.uniform(0, top, (2,) * k)) * (rng.random((2,) * k) < 0.7)
        table = Table.from_counts(counts)
        added = 1 / (2**k - 1) if prior == "1/d" else prior
        if polygamma(1, added) / polygamma(1, counts.max() + added) > 1e13:
            with pytest.raises(DygraphError, match="raise the prior"):
                select_terms(fit_posterior(table, prior=prior))
            with pytest.raises(DygraphError, match="raise the prior"):
                dygraph.learn_graph(table, k=k, prior=prior, refine=False)
        else:
            selection = select_terms(fit_posterior(table, prior=prior))
            assert selection.distance <= selection.threshold
            graph = dygraph.learn_graph(table, k=k, prior=prior, refine=False).graph
            assert twins.edge_set(graph) == twins.edge_set(selection.graph)
