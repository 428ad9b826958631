"""Newton's method for the effects, and the normal approximation at their mode.

effects     (levels, cells)
precisions  (cells,) of the prior
cells       (terms, patterns), numbered as in _arrow.py; the first `small` precede the last term
counts, offsets, shares   (levels, patterns), with the levels from the rarest to the commonest
"""

from __future__ import annotations

import numpy as np

from dygraph.core.runtime.jit import record, routine, step
from dygraph.core.runtime.vectors import add_scaled, copy, dot, exp, fill, log
from dygraph.core.types import Floats, Integers
from dygraph.model.random_effects import _arrow

MOST_DIRECTIONS = 40  # of conjugate gradients; the next Newton step makes up for the rest
ENOUGH = 0.03  # of the gradient's squared length may be left by one step
LONGEST_MOVE = 4.0  # of a log odds in one step; an empty cell would call for far more
NEGLIGIBLE = 0.2  # of the tolerance; a gradient this short is not followed
STALE = 2.0  # a move of a log odds after which the preconditioner is factored again
HALVINGS = 20
MOST_STEPS = 100


@step
def add_effects(cells: Integers, effects: Floats, sums: Floats) -> None:
    """Add each pattern's effects to `sums`, which is (levels, patterns)."""
    for level in range(len(effects)):
        for term in range(len(cells)):
            for pattern in range(cells.shape[1]):
                sums[level, pattern] += effects[level, np.uint32(cells[term, pattern])]


@step
def add_by_cell(cells: Integers, values: Floats, sums: Floats) -> None:
    """The transpose of `add_effects`: add each pattern's `values` to its cells."""
    for level in range(len(values)):
        for pattern in range(cells.shape[1]):
            for term in range(len(cells)):
                sums[level, np.uint32(cells[term, pattern])] += values[level, pattern]


@routine
def softmax(counts: Floats, totals: Floats, shares: Floats) -> float:
    """Overwrite the logits in `shares` with probabilities, and return the log likelihood."""
    levels, patterns = shares.shape
    largest = shares[0].copy()
    for level in range(1, levels):
        for pattern in range(patterns):
            largest[pattern] = max(largest[pattern], shares[level, pattern])
    log_likelihood = 0.0
    sums = np.zeros(patterns)
    for level in range(levels):
        for pattern in range(patterns):
            logit = max(shares[level, pattern] - largest[pattern], -600.0)
            log_likelihood += counts[level, pattern] * logit
            shares[level, pattern] = exp(logit)
            sums[pattern] += shares[level, pattern]
    for pattern in range(patterns):
        log_likelihood -= totals[pattern] * log(sums[pattern])
    for level in range(levels):
        for pattern in range(patterns):
            shares[level, pattern] /= sums[pattern]
    return log_likelihood


@step
def _log_prior(effects: Floats, precisions: Floats) -> float:
    total = 0.0
    for level in range(len(effects)):
        for cell in range(len(precisions)):
            total -= precisions[cell] * effects[level, cell] ** 2 / 2
    return total


@step
def _centre(effects: Floats) -> None:
    """Adding a number to all levels of a cell changes no probability, so the mode adds none."""
    levels, cells = effects.shape
    for cell in range(cells):
        mean = 0.0
        for level in range(levels):
            mean += effects[level, cell] / levels
        for level in range(levels):
            effects[level, cell] -= mean


@routine
def _times_curvature(
    cells: Integers, totals: Floats, shares: Floats, precisions: Floats, direction: Floats
) -> Floats:
    """A pattern's curvature is its total times diag(shares) - shares shares'."""
    levels, patterns = shares.shape
    moves = np.zeros(shares.shape)
    add_effects(cells, direction, moves)
    means = np.zeros(patterns)
    for level in range(levels):
        for pattern in range(patterns):
            means[pattern] += shares[level, pattern] * moves[level, pattern]
    product = np.empty(direction.shape)
    for level in range(levels):
        for pattern in range(patterns):
            expected = totals[pattern] * shares[level, pattern]
            moves[level, pattern] = expected * (moves[level, pattern] - means[pattern])
        for cell in range(len(precisions)):
            product[level, cell] = precisions[cell] * direction[level, cell]
    add_by_cell(cells, moves, product)
    return product


@record
class Preconditioner:
    """The curvature of each level against all the others, factored as in _arrow.py."""

    corners: Floats  # (levels, small, small)
    sides: Floats  # (levels, large, small)
    diagonals: Floats  # (levels, large)


@routine
def new_preconditioner(levels: int, small: int, large: int) -> Preconditioner:
    corners = np.empty((levels, small, small))
    return Preconditioner(corners, np.empty((levels, large, small)), np.empty((levels, large)))


@routine
def _precondition(
    cells: Integers, totals: Floats, shares: Floats, precisions: Floats, out: Preconditioner
) -> None:
    levels, patterns = shares.shape
    fill(out.corners.ravel(), 0.0, out.corners.size)
    fill(out.sides.ravel(), 0.0, out.sides.size)
    fill(out.diagonals.ravel(), 0.0, out.diagonals.size)
    weights = np.empty(patterns)
    for level in range(levels):
        for pattern in range(patterns):
            share = shares[level, pattern]
            weights[pattern] = totals[pattern] * share * (1 - share) * levels / (levels - 1)
        _arrow.factor(
            cells, weights, precisions, out.corners[level], out.sides[level], out.diagonals[level]
        )


@routine
def _newton_step(
    cells: Integers,
    totals: Floats,
    shares: Floats,
    precisions: Floats,
    gradient: Floats,
    rough: Preconditioner,
    tolerance: float,
) -> Floats:
    """The curvature's inverse times `gradient`, by conjugate gradients."""
    levels = len(shares)
    size = gradient.size
    solution = np.zeros(gradient.shape)
    direction = np.zeros_like(gradient)
    left = gradient.copy()
    first_length = length = 0.0
    for count in range(MOST_DIRECTIONS):
        guess = left.copy()
        for level in range(levels):
            _arrow.solve(
                rough.corners[level], rough.sides[level], rough.diagonals[level], guess[level]
            )
        _centre(guess)
        previous, length = length, dot(guess.ravel(), left.ravel(), size)
        if count == 0:
            first_length = length
        if length <= max(ENOUGH * first_length, tolerance * NEGLIGIBLE):
            break
        if count:
            add_scaled(guess.ravel(), direction.ravel(), length / previous, size)
        direction = guess
        curved = _times_curvature(cells, totals, shares, precisions, direction)
        distance = length / dot(direction.ravel(), curved.ravel(), size)
        add_scaled(solution.ravel(), direction.ravel(), distance, size)
        add_scaled(left.ravel(), curved.ravel(), -distance, size)
    return solution


@routine
def climb(
    cells: Integers,
    rough: Preconditioner,
    is_factored: bool,
    counts: Floats,
    totals: Floats,
    offsets: Floats,
    precisions: Floats,
    effects: Floats,
    tolerance: float,
) -> tuple[Floats, float]:
    """Move `effects` until a step gains less than `tolerance`.

    `rough` is factored here, unless it `is_factored` already, by a climb on a similar problem.
    Returns the shares, and the log likelihood plus the exponent of the prior.
    """
    levels, patterns = counts.shape
    logits = offsets.copy()
    add_effects(cells, effects, logits)
    shares = logits.copy()
    height = softmax(counts, totals, shares) + _log_prior(effects, precisions)
    residuals = np.empty(counts.shape)
    gradient = np.empty(effects.shape)
    is_stale = not is_factored
    for _ in range(MOST_STEPS):
        if is_stale:
            _precondition(cells, totals, shares, precisions, rough)
        for level in range(levels):
            for pattern in range(patterns):
                expected = totals[pattern] * shares[level, pattern]
                residuals[level, pattern] = counts[level, pattern] - expected
            for cell in range(len(precisions)):
                gradient[level, cell] = -precisions[cell] * effects[level, cell]
        add_by_cell(cells, residuals, gradient)
        newton = _newton_step(cells, totals, shares, precisions, gradient, rough, tolerance).ravel()

        moves = np.zeros(counts.shape)
        add_effects(cells, newton.reshape(effects.shape), moves)
        longest = 1e-300
        for move in moves.ravel():
            longest = max(longest, abs(move))
        distance = min(LONGEST_MOVE / longest, 1.0)
        cut_short = distance < 1
        gain = 0.0
        taken = 0.0
        for _ in range(HALVINGS):
            add_scaled(effects.ravel(), newton, distance - taken, effects.size)
            add_scaled(logits.ravel(), moves.ravel(), distance - taken, logits.size)
            taken = distance
            copy(shares.ravel(), logits.ravel(), logits.size)
            gain = softmax(counts, totals, shares) + _log_prior(effects, precisions) - height
            if gain > -1e-9 * abs(height):
                break
            distance /= 2
            cut_short = True
        height += gain
        if gain < (tolerance / 100 if cut_short else tolerance):
            break
        is_stale = longest > STALE
    return shares, height


@routine
def laplace(
    cells: Integers, small: int, totals: Floats, shares: Floats, precisions: Floats
) -> tuple[float, Floats]:
    """log det(posterior precision / prior precision), and each cell's effective parameters.

    A multinomial is a chain of binomials: each level against those that come after it. Their
    curvatures are taken as separate, which is exact for two levels. Against the mean of k other
    levels, a level's effect has 1 + 1/k times the prior's variance.
    """
    levels, patterns = shares.shape
    large = len(precisions) - small
    log_det = 0.0
    effective = np.zeros(len(precisions))
    later = shares[levels - 1].copy()
    weights = np.empty(patterns)
    of_contrast = np.empty(len(precisions))
    corner = np.empty((small, small))
    side = np.empty((large, small))
    diagonal = np.empty(large)
    for others in range(1, levels):
        for pattern in range(patterns):
            share = shares[levels - 1 - others, pattern]
            weights[pattern] = totals[pattern] * share * later[pattern] / (share + later[pattern])
            later[pattern] += share
        for cell in range(len(precisions)):
            of_contrast[cell] = precisions[cell] * others / (others + 1)
            log_det -= log(of_contrast[cell])
        fill(corner.ravel(), 0.0, corner.size)
        fill(side.ravel(), 0.0, side.size)
        fill(diagonal, 0.0, large)
        log_det += _arrow.factor(cells, weights, of_contrast, corner, side, diagonal)
        variances = _arrow.variances(corner, side, diagonal)
        for cell in range(len(precisions)):
            effective[cell] += 1 - variances[cell] * of_contrast[cell]
    return log_det, effective
