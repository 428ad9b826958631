"""The blocks of the joint model: sets of parameters that are zero, or not, together.

With f_ac the contrast c of variable a, the log probability of a row x is, up to its margins,

    sum t_(ac,bd) f_ac(x_a) f_bd(x_b)  +  sum t_(ac,bd,ge) f_ac(x_a) f_bd(x_b) f_ge(x_g)

A pair's table of parameters t is cut into up to four blocks:

                              b's trend              b's nonlinear contrasts
    a's trend                 TREND                  LINEAR_BY_NONLINEAR
    a's nonlinear contrasts   NONLINEAR_BY_LINEAR    NONLINEAR_BY_NONLINEAR

A product of three variables is one block, of all their contrasts or of their trends alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dygraph.core.types import Integers
from dygraph.model.contrasts import Contrasts

# Among a pair's parts, bit 0 says that the first end is nonlinear, and bit 1 that the second is.
TREND, NONLINEAR_BY_LINEAR, LINEAR_BY_NONLINEAR, NONLINEAR_BY_NONLINEAR, PRODUCT, TREND_PRODUCT = (
    range(6)
)
MAX_PRODUCT = 64  # parameters of a three-variable term; a larger one keeps its leading contrasts


class Block(NamedTuple):
    variables: tuple[int, ...]  # ascending
    part: int


class Spans(NamedTuple):
    """Which contrasts some blocks hold. Each is (blocks, 3), for a block's variables."""

    members: Integers  # the variables, padded with -1
    firsts: Integers  # the first contrast that enters, counted within its variable
    counts: Integers  # how many enter; 1 for the padding

    @property
    def sizes(self) -> Integers:
        """(blocks,) each one's number of parameters."""
        return self.counts.prod(axis=1)


def table_blocks(contrasts: Contrasts, first: int, second: int) -> list[Block]:
    """All the blocks of a pair, its trend first."""
    possible = TREND
    if contrasts.used[first] > 1:
        possible |= NONLINEAR_BY_LINEAR
    if contrasts.used[second] > 1:
        possible |= LINEAR_BY_NONLINEAR
    return [Block((first, second), part) for part in range(PRODUCT) if part & possible == part]


def trends_among(variables: Iterable[int]) -> list[Block]:
    """The trend of each pair of these variables, which ascend."""
    return [Block(pair, TREND) for pair in combinations(variables, 2)]


def contrast_spans(contrasts: Contrasts, blocks: Sequence[Block]) -> Spans:
    padded = [(*block.variables, -1)[:3] for block in blocks]
    members = np.array(padded, np.int64).reshape(-1, 3)
    parts = np.array([block.part for block in blocks], np.int64)[:, None]
    nonlinear = (parts < PRODUCT) & (parts >> np.arange(3) & 1 == 1)
    firsts = nonlinear.astype(np.int64)
    counts = np.where(nonlinear | (parts == PRODUCT), contrasts.used[members] - firsts, 1)
    for block in np.flatnonzero(parts == PRODUCT):
        while counts[block].prod() > MAX_PRODUCT:
            counts[block, counts[block].argmax()] -= 1
    return Spans(members, firsts, counts)
