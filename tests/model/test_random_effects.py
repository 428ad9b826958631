"""The tables' kernels against dense algebra."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax

from dygraph.model.random_effects._newton import climb, laplace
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
    shares, height = climb(cells, 4, counts, counts.sum(axis=0), offsets, precisions, effects, 1e-9)
    return cells, design, counts, offsets, precisions, effects, shares, height


@pytest.mark.parametrize("levels", [2, 4])
def test_the_mode_is_that_of_a_general_optimizer(levels):
    _, design, counts, offsets, precisions, effects, _, height = problem(levels)

    def loss(flat):
        values = flat.reshape(effects.shape)
        logs = log_softmax(offsets + values @ design.T, axis=0)
        return (precisions * values**2).sum() / 2 - (counts * logs).sum()

    best = minimize(loss, np.zeros(effects.size))
    assert height == pytest.approx(-best.fun, abs=1e-5)
    assert effects.ravel() == pytest.approx(best.x, abs=1e-3)


@pytest.mark.parametrize(("levels", "tolerance"), [(2, 1e-6), (4, 0.03)])
def test_laplaces_determinant_is_exact_for_two_levels_and_close_for_more(levels, tolerance):
    cells, design, counts, _, precisions, _, shares, _ = problem(levels)
    totals = counts.sum(axis=0)
    curvature = sum(
        total * np.kron(np.diag(share) - np.outer(share, share), np.outer(row, row))
        for total, share, row in zip(totals, shares.T, design, strict=True)
    )
    ratio = np.eye(len(curvature)) + curvature / np.tile(precisions, levels)
    log_det, effective = laplace(cells, 4, totals, shares, precisions)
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
