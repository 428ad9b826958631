"""Score tests of every pair of contrasts, from the residuals of the joint fit.

With r_c = f_c - E(f_c | the rest of the row) and the rows' weights w:

    z_cd = sum w r_c r_d / sqrt(sum w r_c^2 r_d^2 + 1)

The standard error is the statistic's own, so rare levels cannot inflate it. Under sampling
weights u, its variance is multiplied by the design effect sum w u r_c^2 r_d^2 / sum w r_c^2 r_d^2.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Floats
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.fit.joint import Joint, fit_rows, sum_over_rows
from dygraph.weigh.terms.layout import Layout


class ScoreTests(NamedTuple):
    z: Floats  # (contrasts, contrasts)
    information: Floats  # (contrasts, contrasts) about the parameter of a pair of contrasts
    spread: Floats  # (contrasts,) the residuals' standard deviation
    design_effects: Floats | None  # (contrasts, contrasts) beyond Kish's


def score_tests(workers: Workers[Coded], joint: Joint) -> ScoreTests:
    sums = sum_over_rows(workers, _residual_moments, joint, "score tests")
    scores, variances, squares, rows, *weighted = sums
    spread = np.sqrt(squares / np.maximum(rows, 1e-300))
    effects = (weighted[0] + 1e-9) / (variances + 1e-9) if weighted else None
    inflation = 1.0 if effects is None else effects
    z = scores / np.sqrt(variances * inflation + 1)
    return ScoreTests(z, variances / inflation, spread, effects)


def variance_inflation(layout: Layout, tests: ScoreTests) -> Floats:
    """(parameters,) each one's design effect. A product takes the largest of its pairs'."""
    if tests.design_effects is None:
        return np.ones(layout.parameters)
    first = np.where(layout.columns < 0, layout.columns[:, :1], layout.columns)
    second = np.roll(first, 1, axis=1)
    effects = np.where(first == second, 0, tests.design_effects[first, second]).max(axis=1)
    return np.where(layout.order > 1, effects, 1.0)


def _residual_moments(joint: Joint, data: Coded, rows: slice) -> list[Floats]:
    codes = data.codes[:, rows]
    weights = data.weights[rows].astype(joint.dtype)
    fitted = fit_rows(joint, codes)
    counted = joint.counted(codes)[joint.contrasts.owners]
    observed = fitted.features[: joint.contrasts.width]
    residuals = np.subtract(observed, fitted.means, dtype=joint.dtype) * counted
    squares = residuals**2
    totals: list[Floats] = [squares @ weights, np.dot(counted, weights)]
    residuals *= np.sqrt(weights)
    squares *= np.sqrt(weights)
    sums = [residuals @ residuals.T, squares @ squares.T, *totals]
    if data.units is not None:
        sums.append((squares * data.units[rows].astype(joint.dtype)) @ squares.T)
    return sums
