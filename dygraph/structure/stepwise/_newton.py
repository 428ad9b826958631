"""Fit a multinomial logit on patterns by Newton's method, and give its Laplace evidence.

Coefficients b are (features, classes - 1), against class 0. Their prior precision Q is the
design's times I - 1/classes, which treats all classes alike. Pattern i has the features x_i, the
counts y_i with total n_i, and the probabilities p_i = softmax(0, x_i' b). With (x) for Kronecker's
product:

    log posterior = sum y_i' log p_i - b' Q b / 2
    gradient      = sum x_i (x) (y_i - n_i p_i) - Q b
    H             = sum x_i x_i' (x) n_i (diag p_i - p_i p_i') + Q
    occam         = (log det H - log det Q) / 2
    evidence      = log posterior at the mode - occam
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.cholesky import factor, solve
from dygraph.core.runtime.jit import routine, step
from dygraph.core.runtime.vectors import fill
from dygraph.core.types import Floats
from dygraph.structure.stepwise._design import Design
from dygraph.structure.stepwise.tuning import CONVERGED, LONGEST_MOVE

_MOST_STEPS = 200
_ROUNDING = 1e-14  # of a log posterior, relative to its size


class Newton(NamedTuple):
    coefficients: Floats  # flat; the starting point, and then the mode
    probabilities: Floats  # (patterns, classes) fitted probabilities
    hessian: Floats  # lower triangle; afterwards its Cholesky factor
    gradient: Floats
    move: Floats
    curvature: Floats  # one pattern's, by pair of classes, padded to a multiple of four if several
    sums: Floats  # of those, for each pair of features; both are packed lower triangles


@step
def _log_likelihood(design: Design, counts: Floats, newton: Newton) -> float:
    """Also fills in the probabilities."""
    free = counts.shape[1] - 1
    total = 0.0
    for pattern in range(len(counts)):
        probabilities = newton.probabilities[pattern]
        weight = counts[pattern, 0]
        top = 0.0  # the largest logit, which is taken off so that nothing overflows
        probabilities[0] = 0.0
        for level in range(free):
            logit = 0.0
            for at in range(design.lengths[pattern]):
                logit += newton.coefficients[np.uint64(design.features[pattern, at] * free + level)]
            probabilities[level + 1] = logit
            top = max(top, logit)
            weight += counts[pattern, level + 1]
        norm = 0.0
        for level in range(free + 1):
            below = probabilities[level] - top
            total += counts[pattern, level] * below
            probabilities[level] = math.exp(below) if below < 0 else 1.0
            norm += probabilities[level]
        total -= weight * math.log(norm)
        for level in range(free + 1):
            probabilities[level] /= norm
    return total


@step
def _log_prior(prior: Floats, free: int, newton: Newton) -> float:
    """-b' Q b / 2. Starts the gradient with -Q b."""
    total = 0.0
    for row in range(len(prior)):
        gradient = newton.gradient[row * free : (row + 1) * free]
        mean = 0.0
        for level in range(free):
            shrinkage = 0.0
            for column in range(len(prior)):
                shrinkage += (
                    prior[row, column] * newton.coefficients[np.uint64(column * free + level)]
                )
            gradient[level] = shrinkage
            mean += shrinkage / (free + 1)
        for level in range(free):
            gradient[level] = mean - gradient[level]
            total += gradient[level] * newton.coefficients[row * free + level] / 2
    return total


@step
def _add_derivatives(design: Design, counts: Floats, newton: Newton) -> None:
    """The likelihood's share of the gradient, and of H in `sums`."""
    free = counts.shape[1] - 1
    curvature = newton.curvature
    sums = newton.sums
    fill(sums, 0.0, len(sums))
    for pattern in range(len(counts)):
        probabilities = newton.probabilities[pattern]
        features = design.features[pattern]
        weight = 0.0
        for level in range(free + 1):
            weight += counts[pattern, level]
        cell = 0
        for level in range(1, free + 1):
            residual = counts[pattern, level] - weight * probabilities[level]
            for at in range(design.lengths[pattern]):
                newton.gradient[np.uint64(features[at] * free + level - 1)] += residual
            for other in range(1, level + 1):
                curvature[cell] = (
                    weight * probabilities[level] * ((level == other) - probabilities[other])
                )
                cell += 1
        for at in range(design.lengths[pattern]):
            row = np.int64(features[at]) * (features[at] + 1) >> 1
            for earlier in range(at + 1):
                if free == 1:
                    sums[np.uint64(row + features[earlier])] += curvature[0]
                else:
                    start = np.uint64((row + features[earlier]) * len(curvature))
                    for cell in range(len(curvature)):
                        sums[start + np.uint64(cell)] += curvature[cell]


@step
def _fill_hessian(prior: Floats, free: int, newton: Newton) -> None:
    """From the sums, whose blocks are symmetric, and the prior."""
    for row in range(len(prior)):
        for column in range(row + 1):
            cell = np.uint64((row * (row + 1) // 2 + column) * len(newton.curvature))
            shared = prior[row, column] / (free + 1)
            down = np.uint64(row * free)
            across = np.uint64(column * free)
            for level in range(np.uint64(free)):
                for other in range(level + np.uint64(1)):
                    value = newton.sums[cell] + (shared * free if level == other else -shared)
                    newton.hessian[down + level, across + other] = value
                    newton.hessian[down + other, across + level] = value
                    cell += np.uint64(1)


@step
def _shift(newton: Newton, scale: float) -> None:
    for at in range(len(newton.move)):
        newton.coefficients[at] += scale * newton.move[at]


@step
def _plan_move(newton: Newton) -> tuple[float, float, float]:
    """H^-1 gradient. Returns log det H, the decrement gradient' move, and a safe scale."""
    log_det = factor(newton.hessian)
    for at in range(len(newton.move)):
        newton.move[at] = newton.gradient[at]
    decrement = solve(newton.hessian, newton.move)
    longest = 0.0
    for value in newton.move:
        longest = max(longest, abs(value))
    return log_det, decrement, min(1.0, LONGEST_MOVE / longest)


@routine
def find_mode(
    design: Design,
    design_log_det: float,
    counts: Floats,
    coefficients: Floats,
    probabilities: Floats,
    floor: float,
) -> tuple[float, float]:
    """Move `coefficients` to the posterior mode, and fill in `probabilities`.

    Returns the evidence and its Occam penalty. A fit that will not reach `floor` stops early, with
    estimates.
    """
    free = counts.shape[1] - 1
    size = len(coefficients)
    features = len(design.prior)
    class_pairs = 1 if free == 1 else (free * (free + 1) // 2 + 3) // 4 * 4
    newton = Newton(
        coefficients,
        probabilities,
        hessian=np.zeros((size, size)),
        gradient=np.zeros(size),
        move=np.zeros(size),
        curvature=np.zeros(class_pairs),
        sums=np.zeros(features * (features + 1) // 2 * class_pairs),
    )
    prior_log_det = free * design_log_det - features * math.log(free + 1)
    best = -np.inf
    scale = occam = decrement = 0.0
    for _ in range(_MOST_STEPS):
        posterior = _log_likelihood(design, counts, newton) + _log_prior(design.prior, free, newton)
        if posterior < best - _ROUNDING * abs(best) and scale > 1e-9:  # overshot: go half-way back
            scale /= 2
            _shift(newton, -scale)
            continue
        best = posterior
        _add_derivatives(design, counts, newton)
        _fill_hessian(design.prior, free, newton)
        log_det, decrement, scale = _plan_move(newton)
        occam = (log_det - prior_log_det) / 2
        _shift(newton, scale)
        converged = decrement < CONVERGED + _ROUNDING * abs(best)
        # The move promises half the decrement; give up if half as much again is not enough.
        if converged or best + 0.75 * decrement - occam < floor:
            break
    return best + decrement / 2 - occam, occam
