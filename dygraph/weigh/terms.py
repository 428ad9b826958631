"""The terms of the joint model, and where their parameters stand in each conditional.

A pair's table of interactions is cut into up to four blocks: trend by trend, each end's other
contrasts by the far end's trend, and the rest. A product of three variables is one block, of all
contrasts or of the trends alone. Each
parameter has a slot in the conditional distribution of each of its variables.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph.weigh.scores import Contrasts
from dygraph.weigh.tuning import MAX_PRODUCT

TREND, FIRST_BENT, SECOND_BENT, BOTH_BENT, PRODUCT, TREND_PRODUCT = range(6)
MEMBER_PAIRS = np.array([[0, 1], [0, 2], [1, 2]])


class Block(NamedTuple):
    variables: tuple[int, ...]  # ascending
    part: int


def table_blocks(contrasts: Contrasts, first: int, second: int) -> list[Block]:
    """All the blocks of a pair."""
    bends = (contrasts.used[first] > 1) * FIRST_BENT + (contrasts.used[second] > 1) * SECOND_BENT
    return [Block((first, second), part) for part in range(PRODUCT) if part & bends == part]


def block_arrays(blocks: Sequence[Block]) -> tuple[Array, Array]:
    """Their variables as (blocks, 3), padded with -1, and their parts."""
    flat = [at for variables, part in blocks for at in (part, *variables, -1)[:4]]
    table = np.array(flat, np.int64).reshape(-1, 4)
    return table[:, 1:], table[:, 0]


def contrast_spans(contrasts: Contrasts, members: Array, parts: Array) -> tuple[Array, Array]:
    """For each variable of each block: the first of its contrasts that enter, and how many do."""
    firsts = np.where(parts[:, None] < PRODUCT, parts[:, None] >> np.arange(3) & 1, 0)
    wide = (firsts > 0) | (parts == PRODUCT)[:, None]
    counts = np.where(wide, contrasts.used[members] - firsts, 1)
    while (large := np.flatnonzero((parts == PRODUCT) & (counts.prod(axis=1) > MAX_PRODUCT))).size:
        counts[large, counts[large].argmax(axis=1)] -= 1
    return firsts, counts


class Design:
    """Parameters come block by block, and then an intercept for every contrast.

    Features are the `width` contrasts and then the constant; a slot multiplies two of them, its
    `factors`. Slots are sorted by their own variable's contrast, and each such run starts with its
    intercept.
    """

    def __init__(self, contrasts: Contrasts, blocks: Iterable[Block]):
        self.contrasts, self.blocks = contrasts, sorted(blocks)
        self.members, self.parts = block_arrays(self.blocks)
        starts, width = contrasts.starts, int(contrasts.starts[-1])
        firsts, counts = contrast_spans(contrasts, self.members, self.parts)
        self.bounds = np.r_[0, np.cumsum(counts.prod(axis=1))]
        self.free = int(self.bounds[-1])
        block = np.repeat(np.arange(len(counts)), np.diff(self.bounds))
        strides = np.cumprod(counts[:, ::-1], axis=1)[:, ::-1] // counts  # the last runs fastest
        places = (
            (np.arange(self.free) - self.bounds[block])[:, None] // strides[block] % counts[block]
        )
        columns = np.where(self.members < 0, -1, starts[self.members] + firsts)[block] + places
        self.columns = np.vstack([columns, np.c_[np.arange(width), np.full((width, 2), -1)]])
        self.order = (self.columns >= 0).sum(axis=1)

        parameter, member = np.nonzero(self.columns >= 0)
        others = self.columns[parameter[:, None], MEMBER_PAIRS[2 - member]]
        others[others < 0] = width
        own = self.columns[parameter, member]
        behind = np.where(others[:, 0] == width, 0, 1 + others[:, 1] * width + others[:, 0])
        by_slot = np.argsort(own * (width + 1) ** 2 + behind)
        self.parameter, self.own, self.factors = parameter[by_slot], own[by_slot], others[by_slot]
        self.runs = np.searchsorted(self.own, np.arange(width + 1))  # each contrast's first slot
        self.nodes = self.runs[starts]  # each variable's first slot
        self.sizes = np.diff(self.nodes)
        self.cells = np.r_[0, np.cumsum(self.sizes**2)]  # where its curvature starts
        self.width = width

    @cached_property
    def pairs(self) -> tuple[tuple[Array, Array], Array]:
        """The ends of the pairs that some block joins, and each block's pairs, padded with -1."""
        size, (first, second) = len(self.contrasts.tables), self.members.T[MEMBER_PAIRS.T]
        keys, places = np.unique((first * size + second)[second >= 0], return_inverse=True)
        padded = np.full(second.shape, -1)
        padded[second >= 0] = places
        return np.divmod(keys, size), np.ascontiguousarray(padded.T)

    def trend_matrix(self, values: Array) -> Array:
        """From values by parameter: the trends', as a symmetric matrix over the variables."""
        matrix, trends = (
            np.zeros((len(self.contrasts.tables),) * 2),
            np.flatnonzero(self.parts == TREND),
        )
        first, second, _ = self.members[trends].T
        matrix[first, second] = matrix[second, first] = values[self.bounds[trends]]
        return matrix

    def total(self, by_slot: Array) -> Array:
        return np.bincount(self.parameter, by_slot, len(self.columns))

    def carried(self, earlier: Design, values: Array) -> Array:
        """Another design's values for the parameters that both have, and zero for the rest."""
        base = (self.width + 1) ** np.arange(3)
        _, here, there = np.intersect1d(
            (self.columns + 1) @ base, (earlier.columns + 1) @ base, True, return_indices=True
        )
        moved = np.zeros(len(self.columns))
        moved[here] = values[there]
        return moved
