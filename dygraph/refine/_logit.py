"""Fit a multinomial logit on patterns by Newton's method, and give its Laplace evidence.

Coefficients are (features, classes - 1), against class 0. Their prior precision is the design's
times I - 1/classes, which treats all classes alike.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph._runtime.jit import routine, step
from dygraph._runtime.types import Array
from dygraph.refine._cholesky import factor, solve
from dygraph.refine._design import Design
from dygraph.refine.tuning import CONVERGED


class Newton(NamedTuple):
    coefficients: Array  # flat; the starting point, and then the mode
    chances: Array  # (patterns, classes) fitted probabilities
    hessian: Array  # lower triangle; afterwards its Cholesky factor
    gradient: Array
    move: Array
    curvature: Array  # (classes - 1, classes - 1) of one pattern


@step
def _log_likelihood(design: Design, counts: Array, newton: Newton) -> float:
    free, total = counts.shape[1] - 1, 0.0
    for pattern in range(len(counts)):
        chances, top, weight = newton.chances[pattern], 0.0, counts[pattern, 0]
        for level in range(free):
            logit = 0.0
            for at in range(design.lengths[pattern]):
                logit += newton.coefficients[np.uint64(design.features[pattern, at] * free + level)]
            chances[level + 1], top = logit, max(top, logit)
            weight += counts[pattern, level + 1]
        chances[0] = norm = 0.0
        for level in range(free + 1):
            below = chances[level] - top
            total += counts[pattern, level] * below
            chances[level] = math.exp(below) if below < 0 else 1.0
            norm += chances[level]
        total -= weight * math.log(norm)
        for level in range(free + 1):
            chances[level] /= norm
    return total


@step
def _log_prior(prior: Array, free: int, newton: Newton) -> float:
    """The prior's exponent. Starts the gradient and the Hessian with the prior's share."""
    total = 0.0
    for row in range(len(prior)):
        for level in range(free):
            at, pull = row * free + level, 0.0
            for column in range(len(prior)):
                entries = newton.hessian[at, column * free : (column + 1) * free]
                values = newton.coefficients[column * free : (column + 1) * free]
                for other in range(free):
                    entries[other] = prior[row, column] * ((level == other) - 1 / (free + 1))
                    pull += entries[other] * values[other]
            newton.gradient[at] = -pull
            total -= pull * newton.coefficients[at] / 2
    return total


@step
def _add_binary_derivatives(design: Design, counts: Array, newton: Newton) -> None:
    for pattern in range(len(counts)):
        no, yes = newton.chances[pattern, 0], newton.chances[pattern, 1]
        residual = counts[pattern, 1] * no - counts[pattern, 0] * yes
        curvature = (counts[pattern, 0] + counts[pattern, 1]) * no * yes
        features = design.features[pattern]
        for at in range(design.lengths[pattern]):
            newton.gradient[features[at]] += residual
            for other in range(at + 1):
                newton.hessian[features[at], features[other]] += curvature


@step
def _add_derivatives(design: Design, counts: Array, newton: Newton) -> None:
    free, curvature = counts.shape[1] - 1, newton.curvature
    for pattern in range(len(counts)):
        chances, features, weight = newton.chances[pattern], design.features[pattern], 0.0
        for level in range(free + 1):
            weight += counts[pattern, level]
        for level in range(free):
            for other in range(free):
                same = level == other
                curvature[level, other] = weight * chances[level + 1] * (same - chances[other + 1])
        for at in range(design.lengths[pattern]):
            for level in range(free):
                row = np.uint64(features[at] * free + level)
                newton.gradient[row] += counts[pattern, level + 1] - weight * chances[level + 1]
                for other in range(level + 1):  # each block is symmetric; see _mirror_blocks
                    value = curvature[level, other]
                    for earlier in range(at + 1):
                        newton.hessian[row, np.uint64(features[earlier] * free + other)] += value


@step
def _mirror_blocks(hessian: Array, free: int) -> None:
    for row in range(0, len(hessian), free):
        for column in range(0, row, free):
            for level in range(free):
                for other in range(level):
                    hessian[row + other, column + level] = hessian[row + level, column + other]


@step
def _shift(newton: Newton, scale: float) -> None:
    for at in range(len(newton.move)):
        newton.coefficients[at] += scale * newton.move[at]


@step
def _plan_move(newton: Newton) -> tuple[float, float, float]:
    """Newton's move. Returns the Hessian's log determinant, the decrement and a safe scale."""
    log_det = factor(newton.hessian)
    for at in range(len(newton.move)):
        newton.move[at] = newton.gradient[at]
    decrement, longest = solve(newton.hessian, newton.move), 0.0
    for value in newton.move:
        longest = max(longest, abs(value))
    return log_det, decrement, min(1.0, 5 / longest)


@routine
def find_mode(
    design: Design,
    prior_log_det: float,
    counts: Array,
    coefficients: Array,
    chances: Array,
    floor: float,
) -> tuple[float, float]:
    """Move `coefficients` to the posterior mode, and fill in `chances`.

    Returns the log marginal likelihood and its Occam penalty. A fit that will not reach `floor`
    stops early, with estimates.
    """
    free, size = counts.shape[1] - 1, len(coefficients)
    hessian, curvature = np.zeros((size, size)), np.zeros((free, free))
    newton = Newton(coefficients, chances, hessian, np.zeros(size), np.zeros(size), curvature)
    prior_log_det = free * prior_log_det - len(design.prior) * math.log(free + 1)
    best, scale, occam, decrement = -np.inf, 0.0, 0.0, 0.0
    for _ in range(200):
        posterior = _log_likelihood(design, counts, newton) + _log_prior(design.prior, free, newton)
        if posterior < best - 1e-14 * abs(best) and scale > 1e-9:  # overshot: go half-way back
            scale /= 2
            _shift(newton, -scale)
            continue
        best = posterior
        if free == 1:
            _add_binary_derivatives(design, counts, newton)
        else:
            _add_derivatives(design, counts, newton)
            _mirror_blocks(newton.hessian, free)
        log_det, decrement, scale = _plan_move(newton)
        occam = (log_det - prior_log_det) / 2
        _shift(newton, scale)
        # The move promises half the decrement; give up if half as much again is not enough.
        if decrement < CONVERGED + 1e-14 * abs(best) or best + 0.75 * decrement - occam < floor:
            break
    return best + decrement / 2 - occam, occam
