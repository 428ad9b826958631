"""Candidates for the spike and slab: the trends and curves whose score tests stand out.

A block's chi-square adds up z^2 over its pairs of contrasts, and has as many degrees of freedom.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.blocks import (
    LINEAR_BY_NONLINEAR,
    NONLINEAR_BY_LINEAR,
    NONLINEAR_BY_NONLINEAR,
    TREND,
    Block,
)
from dygraph.model.contrasts import Contrasts
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.score_tests import ScoreTests
from dygraph.structure.spike_slab.tuning import (
    ALL_PAIRS,
    JOINED_NONLINEAR_LEVEL,
    MAX_SLOTS,
    NONLINEAR_LEVEL,
)
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.stepwise.models import mean_evidence


def stepwise_strength(stepwise: StepwiseGraph, a: int, b: int) -> float:
    return mean_evidence([stepwise.tested[a].get(b), stepwise.tested[b].get(a)]).strength


class Candidate(NamedTuple):
    merit: float  # the chi-square for each parameter
    size: int  # of parameters
    block: Block


class _PartTests(NamedTuple):
    """Of one part of every pair's table."""

    part: int
    chi_square: Floats  # (variables, variables)
    down: Integers  # (variables,) its contrasts in this part, as the first end
    across: Integers  # (variables,) as the second
    level: float


def promising_blocks(
    layout: Layout, tests: ScoreTests, allowed: Flags, joined: Flags
) -> list[Block]:
    """`allowed` and `joined`, which is the search's graph, are (variables, variables)."""
    parts = _part_tests(layout.contrasts, tests.z**2)
    found = [candidate for part in parts for candidate in _standing_out(part, allowed, joined)]
    return within_room(layout, sorted(found, reverse=True))


def significant_pairs(contrasts: Contrasts, tests: ScoreTests, level: float) -> Flags:
    """(variables, variables) those for which the test of some block is significant."""
    significant = np.zeros((len(contrasts.tables),) * 2, np.bool_)
    for part in _part_tests(contrasts, tests.z**2):
        first, second = np.nonzero(part.chi_square > chdtri(1, level))
        p_values = chdtrc(part.down[first] * part.across[second], part.chi_square[first, second])
        significant[first, second] |= p_values < level
    return significant


def within_room(layout: Layout, ranked: Iterable[Candidate]) -> list[Block]:
    """The new blocks, in order, while they fit in their variables' conditionals."""
    room = (MAX_SLOTS - layout.slot_counts).tolist()
    known = set(layout.blocks)
    blocks = []
    for _, size, block in ranked:
        if block not in known and all(size <= room[variable] for variable in block.variables):
            blocks.append(block)
            for variable in block.variables:
                room[variable] -= size
    return blocks


def _part_tests(contrasts: Contrasts, z_squared: Floats) -> Iterator[_PartTests]:
    trends = contrasts.trends
    ones = np.ones_like(trends)
    level = min(1.0, ALL_PAIRS / len(trends)) ** 1.5
    yield _PartTests(TREND, z_squared[np.ix_(trends, trends)], ones, ones, level)
    nonlinear = contrasts.used - 1
    if not nonlinear.any():
        return
    nonlinear_level = NONLINEAR_LEVEL * level
    by_contrast = contrasts.total_by_variable(z_squared * contrasts.nonlinear[:, None])
    one_nonlinear = by_contrast[:, trends]
    both_nonlinear = contrasts.total_by_variable(by_contrast * contrasts.nonlinear, axis=1)
    yield _PartTests(NONLINEAR_BY_LINEAR, one_nonlinear, nonlinear, ones, nonlinear_level)
    yield _PartTests(LINEAR_BY_NONLINEAR, one_nonlinear.T, ones, nonlinear, nonlinear_level)
    yield _PartTests(NONLINEAR_BY_NONLINEAR, both_nonlinear, nonlinear, nonlinear, nonlinear_level)


def _standing_out(tests: _PartTests, allowed: Flags, joined: Flags) -> list[Candidate]:
    possible = joined | (tests.chi_square > chdtri(1, tests.level))
    first, second = np.nonzero(np.triu(allowed) & possible)
    sizes = tests.down[first] * tests.across[second]
    chi_square = tests.chi_square[first, second]
    levels = np.where(joined[first, second], JOINED_NONLINEAR_LEVEL, tests.level)
    kept = chdtrc(sizes, chi_square) < levels
    merits = chi_square[kept] / np.maximum(sizes[kept], 1)
    pairs = zip(first[kept].tolist(), second[kept].tolist(), strict=True)
    return [
        Candidate(merit, size, Block(pair, tests.part))
        for merit, size, pair in zip(merits.tolist(), sizes[kept].tolist(), pairs, strict=True)
    ]
