"""The tables' kernels against dense algebra."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_softmax, logsumexp
from scipy.stats import norm

from dygraph.model.random_effects._evidence import LEAST_SD, MOST_SD, maximize_evidence
from dygraph.structure._carriers import excess
from dygraph.structure.tables._scan import SDS, scan

PATTERNS = 60
SIZES = (1, 3, 5)  # the intercept and two tables


def problem(levels):
    rng = np.random.default_rng(levels)
    starts = np.cumsum((0, *SIZES))
    cells = np.array([rng.integers(SIZES[at], size=PATTERNS) + starts[at] for at in range(3)])
    design = np.eye(starts[-1])[cells].sum(axis=0)  # (patterns, cells)
    counts = rng.poisson(rng.gamma(1, 2, (levels, PATTERNS))).astype(float)
    offsets = rng.normal(size=counts.shape)
    precisions = np.repeat([0.1, 1.0, 4.0], SIZES)
    effects = np.zeros((levels, starts[-1]))
    cells = cells.astype(np.int32)
    sds = np.array([0.1, 1.0, 4.0]) ** -0.5
    fixed = np.zeros(3, np.bool_)
    shares, effective, log_evidence = maximize_evidence(
        cells, starts, counts, counts.sum(axis=0), offsets, effects, sds, fixed, -np.inf, 1e-9
    )
    return design, counts, offsets, precisions, effects, shares, effective, log_evidence


def loss_of(flat, design, counts, offsets, precisions):
    values = flat.reshape(len(counts), -1)
    logs = log_softmax(offsets + values @ design.T, axis=0)
    return (precisions * values**2).sum() / 2 - (counts * logs).sum()


@pytest.mark.parametrize("levels", [2, 4])
def test_the_mode_is_that_of_a_general_optimizer(levels):
    *given, effects, _, _, _ = problem(levels)
    best = minimize(loss_of, np.zeros(effects.size), tuple(given))
    assert loss_of(effects, *given) == pytest.approx(best.fun, abs=1e-5)
    assert effects.ravel() == pytest.approx(best.x, abs=1e-3)


def test_the_evidence_is_that_of_the_best_sd_by_quadrature():
    rng = np.random.default_rng(0)
    ones = rng.binomial(200, expit(rng.normal(0, 1, 40)))
    counts = np.array([ones, 200 - ones], float)
    logits = np.linspace(-8, 8, 2001)[:, None]
    likelihood = ones * np.log(expit(logits)) + (200 - ones) * np.log(expit(-logits))

    def exact(sd):  # a logit is the difference of two effects
        density = norm.logpdf(logits, scale=sd * np.sqrt(2)) + np.log(0.008)
        return logsumexp(likelihood + density, axis=0).sum()

    best = max(np.geomspace(LEAST_SD, MOST_SD, 200), key=exact)
    cells = np.array([np.zeros(40), np.arange(1, 41)], np.int32)
    sds = np.array([1e-3, 0.3])
    *_, log_evidence = maximize_evidence(
        cells,
        np.array([0, 1, 41]),
        counts,
        counts.sum(axis=0),
        np.zeros_like(counts),
        np.zeros((2, 41)),
        sds,
        np.array([False, True]),
        -np.inf,
        0.05,
    )
    assert sds[1] == pytest.approx(best, rel=0.03)
    assert log_evidence == pytest.approx(exact(best), abs=0.3)


@pytest.mark.parametrize(("levels", "tolerance"), [(2, 1e-6), (4, 0.03)])
def test_laplaces_determinant_is_exact_for_two_levels_and_close_for_more(levels, tolerance):
    *given, effects, shares, effective, log_evidence = problem(levels)
    design, counts, _, precisions = given
    totals = counts.sum(axis=0)
    curvature = sum(
        total * np.kron(np.diag(share) - np.outer(share, share), np.outer(row, row))
        for total, share, row in zip(totals, shares.T, design, strict=True)
    )
    ratio = np.eye(len(curvature)) + curvature / np.tile(precisions, levels)
    log_det = -2 * (log_evidence + loss_of(effects, *given))
    assert log_det == pytest.approx(np.linalg.slogdet(ratio)[1], rel=tolerance)
    exact = len(ratio) - np.trace(np.linalg.inv(ratio))
    assert effective.sum() == pytest.approx(exact, rel=tolerance)


def test_a_scan_is_near_the_exact_bayes_factor_of_a_binary_table():
    rng = np.random.default_rng(0)
    column = rng.integers(12, size=6000).astype(np.uint8)
    outcome = rng.random(6000) < 0.5 + 0.08 * rng.normal(size=12)[column]
    share = outcome.mean()
    residual = outcome - share
    moments = np.column_stack([-residual, residual, np.full((6000, 2), share * (1 - share))])
    found = scan(np.zeros(6000, np.int32), 1, column[None], np.array([12]), np.array([0]), moments)

    grid = np.linspace(-6, 6, 4001)  # of a cell's log odds, about the mean's
    ones = np.bincount(column, outcome)[:, None]
    rows = np.bincount(column)[:, None]
    ratios = np.exp(ones * grid - rows * np.log1p(share * np.expm1(grid)))
    priors = [np.exp(-(grid**2) / (4 * sd**2)) for sd in SDS]
    exact = max(np.log(ratios @ prior / prior.sum()).sum() for prior in priors)
    assert exact > 10
    assert found[0] == pytest.approx(exact, abs=1.5)


def test_the_excess_of_the_first_two_people():
    values = np.array([1.0, 50.0, 3.0, 20.0, 2.0])
    assert excess(values, np.ones(5), 2.0) == (50 - 6) + (20 - 6)
    assert excess(values, np.array([1.0, 3, 1, 1, 1]), 2.0) == 0
