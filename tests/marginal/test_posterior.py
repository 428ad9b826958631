import math
import tracemalloc

import mpmath
import numpy as np
import pytest
import twins
from scipy import stats
from scipy.special import gammaln, logsumexp

from dygraph import DygraphError, DygraphWarning, Table, fit_posterior

COUNTS = np.array([[[9, 0], [3, 14]], [[2, 5], [0, 1]], [[7, 7], [30, 2]]])
TABLE = Table.from_counts(COUNTS, baseline="first", variables="abc")
DESIGNS = {
    "identity": np.eye(11),
    "corner": twins.corner_design(COUNTS.shape),
    "matrix": np.random.default_rng(0).normal(size=(11, 11)),
}


def fit(name, **options):
    return fit_posterior(
        TABLE, parametrization=DESIGNS[name] if name == "matrix" else name, **options
    )


def with_beta(beta, **options):
    beta = np.array(beta, dtype=float)
    return fit_posterior(Table.from_counts(beta / 2, baseline="first"), prior=beta / 2, **options)


def exact_log_density(beta, theta):
    logs = np.concatenate([np.zeros((*theta.shape[:-1], 1)), theta], axis=-1)
    return (
        gammaln(sum(beta))
        - gammaln(beta).sum()
        + logs @ beta
        - sum(beta) * logsumexp(logs, axis=-1)
    )


@pytest.mark.parametrize("name", DESIGNS)
def test_optimal_against_dense_matrices(name):
    posterior, (mean, cov) = fit(name), twins.moments(COUNTS + 1, DESIGNS[name])
    normal, precision = stats.multivariate_normal(mean, cov), np.linalg.inv(cov)
    points = normal.rvs(200, random_state=0)
    distances = np.einsum("ij,jk,ik->i", points - mean, precision, points - mean)
    assert posterior.mean == pytest.approx(mean)
    assert posterior.cov == pytest.approx(cov)
    assert posterior.interval(0.9) == pytest.approx(
        np.array(stats.norm.interval(0.9, mean, np.diag(cov) ** 0.5))
    )
    assert posterior.logpdf(points) == pytest.approx(normal.logpdf(points))
    assert posterior.mahalanobis(points) == pytest.approx(distances)
    assert (posterior.contains(points, level=0.5) == (distances <= stats.chi2.ppf(0.5, 11))).all()
    draws = posterior.sample(20_000, random_state=0)
    assert np.einsum("ij,jk,ik->i", draws - mean, precision, draws - mean).mean() == pytest.approx(
        11, abs=0.15
    )

    contrasts = np.random.default_rng(1).normal(size=(3, 11))
    difference = contrasts @ mean - 0.5
    statistic = difference @ np.linalg.solve(contrasts @ cov @ contrasts.T, difference)
    test = posterior.test(contrasts, value=0.5)
    assert (test.statistic, test.df, test.p_value) == pytest.approx(
        (statistic, 3, stats.chi2.sf(statistic, 3))
    )


@pytest.mark.parametrize("name", DESIGNS)
def test_moments_against_exact_draws(name):
    logs = np.log(np.random.default_rng(0).dirichlet(COUNTS.ravel() + 1, 100_000))
    draws = np.linalg.solve(DESIGNS[name], (logs[:, 1:] - logs[:, :1]).T)
    sd = draws.std(axis=1)
    for method in ("optimal", "monte_carlo"):
        posterior = fit(name, method=method)
        assert (posterior.mean - draws.mean(axis=1)) / sd == pytest.approx(0, abs=0.02)
        assert posterior.sd == pytest.approx(sd, rel=0.02)
        assert (posterior.cov - np.cov(draws)) / np.outer(sd, sd) == pytest.approx(0, abs=0.03)
    quantiles = np.quantile(draws, [0.025, 0.975], axis=1)
    assert (posterior.interval() - quantiles) / sd == pytest.approx(0, abs=0.08)
    density = exact_log_density(COUNTS.ravel() + 1, draws.T[:5] @ DESIGNS[name].T)
    assert posterior.logpdf(draws.T[:5]) == pytest.approx(
        density + np.linalg.slogdet(DESIGNS[name])[1]
    )
    assert 0 < posterior.kl_divergence - fit(name).kl_divergence < 0.002


def test_laplace_is_the_mode_and_curvature():
    beta = COUNTS.ravel() + 1.0
    posterior, shares = fit("identity", method="laplace"), beta[1:] / beta.sum()
    assert posterior.mean == pytest.approx(np.log(beta[1:] / beta[0]))
    information = beta.sum() * (np.diag(shares) - np.outer(shares, shares))
    assert np.linalg.inv(posterior.cov) == pytest.approx(information)


def test_monte_carlo_survives_tiny_priors():
    exact, drawn = (fit("corner", prior=0.002, method=m) for m in ("optimal", "monte_carlo"))
    assert (drawn.mean - exact.mean) / exact.sd == pytest.approx(0, abs=0.02)


def test_published_divergence():
    posterior = with_beta([1, 2, 3, 4])
    assert posterior.kl_divergence == pytest.approx(0.105625007, abs=1e-9)
    assert posterior.kl_bound == pytest.approx(1.058333333, abs=1e-9)
    assert posterior.tv_bound == pytest.approx(math.sqrt(0.105625007 / 2))
    assert math.isnan(with_beta([0.5, 2]).kl_bound)
    assert "does not apply" in repr(with_beta([0.5, 2]))


def test_divergence_by_integration_and_its_minimum():
    beta, axis = np.array([2.0, 1.5, 4.0]), np.linspace(-20, 20, 501)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    exact = exact_log_density(beta, grid)

    def divergence(mean, cov):
        return (
            np.exp(exact) * (exact - stats.multivariate_normal(mean, cov).logpdf(grid))
        ).sum() * 0.08**2

    for method in ("laplace", "optimal"):
        posterior = with_beta(beta, method=method)
        assert posterior.kl_divergence == pytest.approx(
            divergence(posterior.mean, posterior.cov), rel=1e-6
        )
    for step in np.random.default_rng(0).normal(0, 0.02, (4, 2, 2)):
        for sign in (1, -1):
            assert (
                divergence(posterior.mean + sign * step[0], posterior.cov)
                > posterior.kl_divergence + 1e-7
            )
            assert (
                divergence(posterior.mean, posterior.cov + sign * (step + step.T))
                > posterior.kl_divergence + 1e-7
            )


@pytest.mark.parametrize(
    "beta", [[1e12, 3e11, 5e11], [1e12, 1, 7], [19.9, 20.1, 400], [1e-3, 2e-3], [1e6] * 4]
)
def test_divergence_in_high_precision(beta):
    with mpmath.workdps(60):
        values = [mpmath.mpf(value) for value in beta]
        total, d = sum(values), len(beta) - 1
        expected = mpmath.loggamma(total) + d * (1 + mpmath.log(2 * mpmath.pi)) / 2
        expected += mpmath.log(sum(1 / mpmath.psi(1, b) for b in values)) / 2
        for b in values:
            expected += b * (mpmath.psi(0, b) - mpmath.psi(0, total)) - mpmath.loggamma(b)
            expected += mpmath.log(mpmath.psi(1, b)) / 2
    assert with_beta(beta).kl_divergence == pytest.approx(float(expected), rel=1e-9, abs=0)


def test_interval_coverage():
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        shares = rng.dirichlet(np.ones(12))
        truth = np.linalg.solve(DESIGNS["corner"], np.log(shares[1:] / shares[0]))
        table = Table.from_counts(rng.multinomial(200, shares).reshape(3, 2, 2), baseline="first")
        lower, upper = fit_posterior(table).interval(0.9)
        covered.append((lower < truth) & (truth < upper))
    assert np.mean(covered) == pytest.approx(0.9, abs=0.025)


def test_labels_and_odds_ratios():
    table = Table.from_counts(
        [[9, 19], [29, 99]], variables=["sex", "vote"], levels=[["f", "m"], ["no", "yes"]]
    )
    posterior = fit_posterior(table, method="laplace")
    assert posterior.terms == ["vote[no]", "sex[f]", "sex[f]:vote[no]"]
    assert posterior.summary()["odds_ratio"].tolist() == pytest.approx(
        [0.3, 0.2, 10 * 100 / (20 * 30)]
    )
    assert posterior.test("sex[f]").statistic == pytest.approx(
        math.log(0.2) ** 2 / (1 / 20 + 1 / 100)
    )
    assert fit_posterior(table, parametrization="identity").terms[0] == "sex[m],vote[no]"


def test_priors_follow_the_given_order_whatever_the_baseline():
    counts, prior = np.array([[1, 2], [3, 40]]), np.array([[0.1, 0.2], [0.3, 0.4]])
    design = twins.corner_design((2, 2))
    for given, added in ((prior, prior), ("1/d", 1 / 3)):
        mean, _ = twins.moments((counts + added)[::-1, ::-1], design)
        assert fit_posterior(Table.from_counts(counts), prior=given).mean == pytest.approx(mean)


def test_structural_zeros():
    impossible = COUNTS == 0
    keep = ~impossible.ravel()
    with pytest.warns(DygraphWarning, match="unidentified"):
        posterior = fit("corner", structural_zeros=impossible)
    mean, cov = twins.moments(
        COUNTS.ravel()[keep] + 1, DESIGNS["corner"][np.ix_(keep[1:], keep[1:])]
    )
    assert posterior.unidentified == ("c[1]", "a[1]:b[1]")
    assert "b[1]:c[1]" in posterior.aliased and "a[2]:b[1]" not in posterior.aliased
    assert "c[1]" not in posterior.terms and len(posterior.terms) == 9
    assert posterior.mean == pytest.approx(mean)
    assert posterior.sd**2 == pytest.approx(np.diag(cov))
    with pytest.raises(
        DygraphError, match=r"a\[0\],b\[0\],c\[0\] is a structural zero, but has the count 9"
    ):
        fit("corner", structural_zeros=COUNTS > 8)


def test_impossible_baseline_moves_with_a_notice():
    table = Table.from_counts([[0, 9], [4, 0]], baseline="first")
    with pytest.warns(DygraphWarning, match="baseline cell is impossible"):
        posterior = fit_posterior(
            table, parametrization="identity", method="laplace", structural_zeros=np.eye(2)
        )
    assert posterior.mean == pytest.approx([math.log(5 / 10)])


def test_large_tables_and_many_draws_need_little_memory():
    table = Table.from_counts(np.random.default_rng(0).poisson(1, (2,) * 18))
    tracemalloc.start()
    posterior = fit_posterior(table)
    assert posterior.interval().shape == (2, 2**18 - 1)
    fit("corner", method="monte_carlo", draws=10**6).interval()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * 2**20  # the draws alone would take 84 MiB
    with pytest.raises(DygraphError, match=r"512\.0 GiB"):
        _ = posterior.cov


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": 0}, "positive"),
        ({"prior": [1, 2]}, "shape"),
        ({"prior": "flat"}, "'flat'"),
        ({"method": "mcmc"}, "'mcmc'"),
        ({"parametrization": np.ones((11, 11))}, "singular"),
        ({"parametrization": np.eye(3)}, r"\(11, 11\)"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(DygraphError, match=message):
        fit_posterior(TABLE, **options)
