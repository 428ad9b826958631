"""Maximize the penalized pseudo-likelihood by Newton's method.

The objective is the log pseudo-likelihood less sum_j penalty_j t_j^2 / 2. With g its gradient and
H the curvature, both added up over each parameter's slots, a step solves

    (H + diag(penalty + damping)) step = g

by conjugate gradients. The damping is Levenberg and Marquardt's.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from dygraph.core.coded import Coded, even_sample
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.derivatives import Derivatives, differentiate
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.matrices import BlockDiagonal

_ROUNDING = 1e-10  # of the log likelihood
_MOST_STEPS = 60
_FAR_SHORT = 0.1  # of a whole step's expected gain


RIDGE_SD = 1.0  # a log odds ratio of 4: it keeps empty cells finite, and barely moves the rest
DAMPING = (2.0, 0.3)  # of its own and the typical gradient: rare levels make full steps overshoot
ROWS_PER_SLOT = 10  # behind a Newton step's curvature, whose error is then about a third
FIRST_ROWS = 2**15  # the fewest on which the first steps are taken, where rows are very many
CONVERGED = 0.4  # twice the gain for each parameter that one more Newton step would bring


class Mode(NamedTuple):
    joint: Joint  # the last point that was evaluated
    derivatives: Derivatives  # there
    step: Floats  # (parameters,) what remains from there to the mode

    def reached(self) -> Joint:
        return self.joint.moved(self.step)


def ridge(layout: Layout) -> Floats:
    """(parameters,) each one's prior precision, counted as often as its likelihood is."""
    intercepts = layout.columns[:, 1] < 0
    return np.where(intercepts, 0.01, layout.order / RIDGE_SD**2)


def maximize(
    workers: Workers[Coded],
    joint: Joint,
    tolerance: float = CONVERGED,
    penalty: Floats | None = None,
) -> Mode:
    """`penalty` is by parameter, and by default the `ridge`."""
    layout = joint.layout
    penalty = ridge(layout) if penalty is None else penalty

    def objective(point: Joint, there: Derivatives) -> float:
        return float(there.values.sum() - penalty @ point.values**2 / 2)

    rows_per_slot = np.full(layout.variables, float(ROWS_PER_SLOT))
    derivatives = differentiate(workers, joint, rows_per_slot)
    caution = 1.0
    for _ in range(_MOST_STEPS):
        value = objective(joint, derivatives)
        gradient = layout.total_by_parameter(derivatives.gradient) - penalty * joint.values
        damping = _damping(gradient, caution)
        step = _newton_step(layout, derivatives.curvature, gradient, penalty + damping)
        expected_gain = np.dot(step, gradient) / 2
        if 2 * expected_gain < tolerance * len(step) - _ROUNDING**2 * value:
            break
        trial = replace(joint.moved(step), offsets=_matched_margins(joint, derivatives.margins))
        there = differentiate(workers, trial, rows_per_slot)
        gain = objective(trial, there) - value - _ROUNDING * value
        caution = _next_caution(caution, gain / expected_gain)
        overshot = _overshot(layout, derivatives, there, step, expected_gain)
        if gain / expected_gain > 0:
            joint = trial
            derivatives = there
        if (overshot & np.isfinite(rows_per_slot)).any():
            rows_per_slot[overshot] = np.inf
            derivatives = differentiate(workers, joint, rows_per_slot)
    return Mode(joint, derivatives, step)


def _overshot(
    layout: Layout, before: Derivatives, after: Derivatives, step: Floats, expected_gain: float
) -> Flags:
    """(variables,) those that fell far short of what their curvature promised.

    A sample of rows misses the few that have outlying features, so these then need all rows.
    """
    by_slot = layout.by_slot(step)
    mean_gradient = before.gradient - before.curvature @ by_slot / 2
    promised = before.values + layout.total_by_variable(by_slot * mean_gradient)
    return np.asarray(promised - after.values > _FAR_SHORT * expected_gain)


def started_on_a_sample(data: Coded, joint: Joint) -> Joint:
    """Where rows are very many, take the first steps on a few."""
    if len(data.weights) < 4 * FIRST_ROWS:
        return joint
    count = max(FIRST_ROWS, len(data.weights) // 16)
    rows, weights = even_sample(data.weights, count)
    sample = data.on_rows(rows, weights * (count / data.total))
    mode = maximize(Workers(sample, 1, False), joint)
    return replace(joint, values=mode.joint.values)


def _damping(gradient: Floats, caution: float) -> Floats:
    of_parameter, of_typical = DAMPING
    return of_parameter * np.abs(gradient) + of_typical * caution * np.sqrt(np.mean(gradient**2))


def _next_caution(caution: float, achieved: float) -> float:
    """`achieved` is the share of its expected gain that the last step brought."""
    if achieved > 0.8:
        return max(caution / 2, 1.0)
    return caution * (2 if achieved > 0 else 8)


def _newton_step(
    layout: Layout, curvature: BlockDiagonal, gradient: Floats, penalty: Floats
) -> Floats:
    """The system is scaled to a unit diagonal."""
    diagonal = np.maximum(layout.total_by_parameter(curvature.diagonal()), 0) + penalty
    scale = diagonal**-0.5

    def product(scaled_step: Floats) -> Floats:
        step = scaled_step * scale
        change = layout.total_by_parameter(curvature @ layout.by_slot(step))
        return (change + penalty * step) * scale

    system = LinearOperator((len(scale), len(scale)), product, dtype=float)
    solution, _ = cg(system, gradient * scale, rtol=0.01, maxiter=200)
    return solution * scale


def _matched_margins(joint: Joint, margins: Floats) -> list[Floats]:
    """A step of proportional fitting, in the directions that a variable's contrasts leave out."""
    offsets = list(joint.offsets)
    for variable, table in enumerate(joint.contrasts.tables):
        if len(table) > table.shape[1] + 1:
            observed, fitted = margins[:, joint.contrasts.levels_of(variable)] + 0.01
            change = np.log(observed / fitted)
            root = np.sqrt(observed)
            within, *_ = np.linalg.lstsq(table * root[:, None], change * root, rcond=None)
            offsets[variable] = offsets[variable] + (change - table @ within)
    return offsets
