"""Score tests of the blocks that are not in the joint fit, from its residuals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.conditionals import Joint, fit_rows
from dygraph.weigh.likelihood import over_rows
from dygraph.weigh.terms import (
    BOTH_BENT,
    FIRST_BENT,
    SECOND_BENT,
    TREND,
    Block,
    Design,
)
from dygraph.weigh.tuning import (
    ALL_PAIRS,
    BEND_LEVEL,
    JOINED_BEND_LEVEL,
    MAX_SLOTS,
)


class ScoreTests(NamedTuple):
    """Matrices over all contrasts."""

    z: Array
    information: Array  # about a pair of contrasts' parameter
    spread: Array  # (contrasts,) the residuals' standard deviation
    design_effects: Array | None  # what sampling weights multiply each parameter's variance by


def _residual_moments(joint: Joint, data: Coded, rows: slice) -> list[Array]:
    codes, weights = data.codes[:, rows], data.weights[rows].astype(joint.dtype)
    features, _, _, means, _ = fit_rows(joint, codes)
    counted = np.repeat(joint.counted(codes), np.diff(joint.design.contrasts.starts), axis=0)
    residuals = np.subtract(features[:-1], means, dtype=joint.dtype) * counted
    squares = residuals**2
    totals = np.array([squares @ weights, counted @ weights])
    residuals *= np.sqrt(weights)
    squares *= np.sqrt(weights)
    sums = [residuals @ residuals.T, squares @ squares.T, totals]
    return (
        sums
        if data.units is None
        else [*sums, (squares * data.units[rows].astype(joint.dtype)) @ squares.T]
    )


def score_tests(workers: Workers, joint: Joint) -> ScoreTests:
    """Residual covariances over their own standard errors, which rare levels cannot inflate."""
    scores, variances, totals, *weighted = over_rows(
        workers, _residual_moments, joint, "score tests"
    )
    spread = np.sqrt(totals[0] / np.maximum(totals[1], 1e-300))
    effects = (weighted[0] + 1e-9) / (variances + 1e-9) if weighted else None
    inflation = 1.0 if effects is None else effects
    return ScoreTests(
        scores / np.sqrt(variances * inflation + 1), variances / inflation, spread, effects
    )


def variance_inflation(design: Design, tests: ScoreTests) -> Array | float:
    """Each parameter's design effect, beyond Kish's. A product takes the largest of its pairs'."""
    if tests.design_effects is None:
        return 1.0
    columns = np.where(design.columns < 0, design.columns[:, :1], design.columns)
    first, second = columns, np.roll(columns, 1, axis=1)
    effects = np.where(first == second, 0, tests.design_effects[first, second]).max(axis=1)
    return np.where(design.order > 1, effects, 1.0)


def promising_blocks(
    design: Design, tests: ScoreTests, allowed: Array, joined: Array
) -> list[Block]:
    """New blocks whose tests stand out, the strongest first while their variables have room."""
    contrasts = design.contrasts
    starts, bends = contrasts.starts[:-1], contrasts.used - 1
    place = np.arange(contrasts.starts[-1]) - np.repeat(starts, np.diff(contrasts.starts))
    bent = (place > 0) & (place < np.repeat(contrasts.used, np.diff(contrasts.starts)))
    chance = min(1.0, ALL_PAIRS / len(starts)) ** 1.5
    squares, ones = tests.z**2, np.ones_like(bends)
    parts = {TREND: (squares[np.ix_(starts, starts)], ones, ones, chance)}
    if bends.any():
        rows, level = np.add.reduceat(squares * bent[:, None], starts), BEND_LEVEL * chance
        parts[FIRST_BENT] = rows[:, starts], bends, ones, level
        parts[SECOND_BENT] = rows[:, starts].T, ones, bends, level
        parts[BOTH_BENT] = np.add.reduceat(rows * bent, starts, axis=1), bends, bends, level
    found: list[tuple[float, int, int, int, int]] = []
    for part, (chi_square, down, across, level) in parts.items():
        first, second = np.nonzero(np.triu(allowed) & (joined | (chi_square > chdtri(1, level))))
        size, value = down[first] * across[second], chi_square[first, second]
        keep = chdtrc(size, value) < np.where(joined[first, second], JOINED_BEND_LEVEL, level)
        merit = value / np.maximum(size, 1)
        found += zip(
            *(own[keep].tolist() for own in (merit, size, first, second)),
            [part] * keep.sum(),
            strict=True,
        )
    return within_room(
        design, [(Block((a, b), part), size) for _, size, a, b, part in sorted(found, reverse=True)]
    )


def within_room(design: Design, ranked: list[tuple[Block, int]]) -> list[Block]:
    """The new blocks, in order and with their sizes, that fit in their variables' conditionals."""
    room, known, blocks = (MAX_SLOTS - design.sizes).tolist(), set(design.blocks), []
    for block, size in ranked:
        if block not in known and size <= min(map(room.__getitem__, block.variables)):
            blocks.append(block)
            for at in block.variables:
                room[at] -= size
    return blocks
