"""Score tests of every pair of contrasts, from the residuals of the joint fit.

With r_c = f_c - E(f_c | the rest of the row) and the rows' weights w:

    z_cd = sum w r_c r_d / sqrt(sum w r_c^2 r_d^2 + 1)

The standard error is the statistic's own, so rare levels cannot inflate it. Under sampling
weights u, its variance is multiplied by the design effect sum w u r_c^2 r_d^2 / sum w r_c^2 r_d^2.
Clusters and strata add to that, as design_effects.py explains.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded, row_chunks
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.design_effects import ClusterEffects
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.joint import Joint, fit_rows, sum_over_rows

_MOST_K = 2.0  # more is the mark of a few near-deterministic links, and not of all pairs


class ScoreTests(NamedTuple):
    z: Floats  # (contrasts, contrasts)
    information: Floats  # (contrasts, contrasts) about the parameter of a pair of contrasts
    spread: Floats  # (contrasts,) the residuals' standard deviation
    design_effects: Floats | None  # (contrasts, contrasts); None for a simple sample
    clusters: ClusterEffects | None  # None without clusters and strata


def score_tests(workers: Workers[Coded], joint: Joint) -> ScoreTests:
    data = workers.shared
    sums = sum_over_rows(workers, _residual_moments, joint, "score tests")
    scores, variances, squares, rows, *weighted = sums
    spread = np.sqrt(squares / np.maximum(rows, 1e-300))
    effects = (weighted[0] + 1e-9) / (variances + 1e-9) if weighted else None
    clusters = None
    if data.sampling is not None:
        weighting = np.ones_like(scores) if effects is None else effects
        clusters = ClusterEffects(data, residuals(joint, data), joint.contrasts.owners, weighting)
        effects = clusters.predicted
    if effects is None:
        return ScoreTests(scores / np.sqrt(variances + 1), variances, spread, None, None)
    z = scores / np.sqrt(variances * effects + 1)
    return ScoreTests(z, variances / effects, spread, effects, clusters)


def variance_inflation(layout: Layout, tests: ScoreTests) -> Floats:
    """(parameters,) each one's design effect. A product starts from the largest of its pairs'."""
    inflation = np.ones(layout.parameters)
    if tests.design_effects is None:
        return inflation
    columns = layout.columns[: layout.interactions]
    first, second, third = columns.T
    effects = tests.design_effects[first, second]
    with_third = np.maximum(tests.design_effects[first, third], tests.design_effects[second, third])
    effects = np.where(third < 0, effects, np.maximum(effects, with_third))
    if tests.clusters is not None:
        effects = tests.clusters.shrunk(columns, effects)
    inflation[: layout.interactions] = effects
    return inflation


def residuals(joint: Joint, data: Coded) -> Floats:
    """(contrasts, rows) r in all rows; 0 where a row does not enter a variable's conditional."""
    parts = row_chunks(len(data.weights), joint.contrasts.width)
    return np.hstack([_residuals(joint, data, rows)[0] for rows in parts])


def _residuals(joint: Joint, data: Coded, rows: slice) -> tuple[Floats, Flags]:
    """Also where they count."""
    codes = data.codes[:, rows]
    fitted = fit_rows(joint, codes, data.fine.on_rows(rows))
    counted = joint.counted(codes)[joint.contrasts.owners]
    observed = fitted.features[: joint.contrasts.width]
    return np.subtract(observed, fitted.means, dtype=joint.dtype) * counted, counted


def _residual_moments(joint: Joint, data: Coded, rows: slice) -> list[Floats]:
    weights = data.weights[rows].astype(joint.dtype)
    values, counted = _residuals(joint, data, rows)
    squares = values**2
    totals: list[Floats] = [squares @ weights, np.dot(counted, weights)]
    values *= np.sqrt(weights)
    squares *= np.sqrt(weights)
    sums = [values @ values.T, squares @ squares.T, *totals]
    if data.sampling_weights is not None:
        sums.append((squares * data.sampling_weights[rows].astype(joint.dtype)) @ squares.T)
    return sums


def design_effects(tests: ScoreTests, contrasts: Integers) -> Floats:
    """(pairs,) beyond what the rows' weights already allow for. `contrasts` is (pairs, 2)."""
    if tests.design_effects is None:
        return np.ones(len(contrasts))
    return tests.design_effects[*contrasts.T]


def variance_ratio(data: Coded, layout: Layout, tests: ScoreTests) -> float:
    """k: the fitted pairs' median, from their score tests' information."""
    ends = np.column_stack(layout.pairs.ends)
    trends = layout.contrasts.trends[ends]
    rows = data.observed[ends].prod(axis=1) / data.total
    products = tests.information[*trends.T] * design_effects(tests, trends)
    ratios = products / np.maximum(rows * tests.spread[trends].prod(axis=1) ** 2, 1e-300)
    return float(np.clip(np.median(ratios), 1, _MOST_K))
