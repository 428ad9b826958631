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
from dygraph._runtime.vectors import add_fours, fill
from dygraph.refine._cholesky import factor, solve
from dygraph.refine._design import Design
from dygraph.refine.tuning import CONVERGED


class Newton(NamedTuple):
    coefficients: Array  # flat; the starting point, and then the mode
    chances: Array  # (patterns, classes) fitted probabilities
    hessian: Array  # lower triangle; afterwards its Cholesky factor
    gradient: Array
    move: Array
    curvature: Array  # one pattern's, by pair of classes, padded to a multiple of four if several
    sums: Array  # of those, for each pair of features; both are packed lower triangles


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
    """The prior's exponent. Starts the gradient with the prior's share."""
    total = 0.0
    for row in range(len(prior)):
        pulls, mean = newton.gradient[row * free : (row + 1) * free], 0.0
        for level in range(free):
            pull = 0.0
            for column in range(len(prior)):
                pull += prior[row, column] * newton.coefficients[np.uint64(column * free + level)]
            pulls[level], mean = pull, mean + pull / (free + 1)
        for level in range(free):
            pulls[level] = mean - pulls[level]
            total += pulls[level] * newton.coefficients[row * free + level] / 2
    return total


@step
def _add_derivatives(design: Design, counts: Array, newton: Newton) -> None:
    free, curvature, sums = counts.shape[1] - 1, newton.curvature, newton.sums
    fill(sums, 0.0, len(sums))
    for pattern in range(len(counts)):
        chances, features, weight = newton.chances[pattern], design.features[pattern], 0.0
        for level in range(free + 1):
            weight += counts[pattern, level]
        cell = 0
        for level in range(1, free + 1):
            residual = counts[pattern, level] - weight * chances[level]
            for at in range(design.lengths[pattern]):
                newton.gradient[np.uint64(features[at] * free + level - 1)] += residual
            for other in range(1, level + 1):
                curvature[cell] = weight * chances[level] * ((level == other) - chances[other])
                cell += 1
        for at in range(design.lengths[pattern]):
            row = np.int64(features[at]) * (features[at] + 1) >> 1
            for earlier in range(at + 1):
                if free == 1:
                    sums[np.uint64(row + features[earlier])] += curvature[0]
                else:
                    add_fours(sums, (row + features[earlier]) * len(curvature), curvature)


@step
def _fill_hessian(prior: Array, free: int, newton: Newton) -> None:
    """From the sums, whose blocks are symmetric, and the prior."""
    for row in range(len(prior)):
        for column in range(row + 1):
            cell = np.uint64((row * (row + 1) // 2 + column) * len(newton.curvature))
            shared = prior[row, column] / (free + 1)
            down, across = np.uint64(row * free), np.uint64(column * free)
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
    features, cells = len(design.prior), 1 if free == 1 else (free * (free + 1) // 2 + 3) // 4 * 4
    sums = np.zeros(features * (features + 1) // 2 * cells)
    hessian, gradient, move = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    newton = Newton(coefficients, chances, hessian, gradient, move, np.zeros(cells), sums)
    prior_log_det = free * prior_log_det - len(design.prior) * math.log(free + 1)
    best, scale, occam, decrement = -np.inf, 0.0, 0.0, 0.0
    for _ in range(200):
        posterior = _log_likelihood(design, counts, newton) + _log_prior(design.prior, free, newton)
        if posterior < best - 1e-14 * abs(best) and scale > 1e-9:  # overshot: go half-way back
            scale /= 2
            _shift(newton, -scale)
            continue
        best = posterior
        _add_derivatives(design, counts, newton)
        _fill_hessian(design.prior, free, newton)
        log_det, decrement, scale = _plan_move(newton)
        occam = (log_det - prior_log_det) / 2
        _shift(newton, scale)
        # The move promises half the decrement; give up if half as much again is not enough.
        if decrement < CONVERGED + 1e-14 * abs(best) or best + 0.75 * decrement - occam < floor:
            break
    return best + decrement / 2 - occam, occam
