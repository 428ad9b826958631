"""The terms of the joint model, and where their parameters stand in each conditional.

A pair's table of interactions is cut into up to four blocks: trend by trend, each end's other
contrasts by the far end's trend, and the rest. A product of three variables is one block, of all
contrasts or of the trends alone. Each
parameter has a slot in the conditional distribution of each of its variables.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph.weigh.scores import Contrasts
from dygraph.weigh.tuning import MAX_PRODUCT

TREND, FIRST_BENT, SECOND_BENT, BOTH_BENT, PRODUCT, TREND_PRODUCT = range(6)


class Block(NamedTuple):
    variables: tuple[int, ...]  # ascending
    part: int


def table_blocks(contrasts: Contrasts, first: int, second: int) -> list[Block]:
    """All the blocks of a pair."""
    bends = (contrasts.used[first] > 1) * FIRST_BENT + (contrasts.used[second] > 1) * SECOND_BENT
    return [Block((first, second), part) for part in range(PRODUCT) if part & bends == part]


def block_ranges(contrasts: Contrasts, block: Block) -> list[range]:
    """The contrasts of each of its variables that a block multiplies."""
    used = [int(contrasts.used[at]) for at in block.variables]
    if block.part == TREND_PRODUCT:
        return [range(1)] * 3
    if block.part != PRODUCT:
        return [
            range(1, own) if block.part >> end & 1 else range(1) for end, own in enumerate(used)
        ]
    while math.prod(used) > MAX_PRODUCT:
        used[used.index(max(used))] -= 1
    return [range(own) for own in used]


class Design:
    """Parameters come block by block, and then an intercept for every contrast.

    Features are the `width` contrasts and then the constant; a slot multiplies two of them, its
    `factors`. Slots are sorted by their own variable's contrast, and each such run starts with its
    intercept.
    """

    def __init__(self, contrasts: Contrasts, blocks: Iterable[Block]):
        self.contrasts, self.blocks = contrasts, sorted(blocks)
        starts, width = contrasts.starts.tolist(), int(contrasts.starts[-1])
        columns: list[tuple[int, ...]] = []
        bounds = [0]
        for block in self.blocks:
            if block.part == TREND:
                columns.append((starts[block.variables[0]], starts[block.variables[1]], -1))
            else:
                spans = zip(block.variables, block_ranges(contrasts, block), strict=True)
                axes = [[starts[at] + own for own in span] for at, span in spans]
                columns += product(*axes, *[[-1]] * (3 - len(axes)))
            bounds.append(len(columns))
        self.bounds, self.free = np.array(bounds), len(columns)
        self.columns = np.array(columns + [(own, -1, -1) for own in range(width)], dtype=np.int64)
        self.order = (self.columns >= 0).sum(axis=1)

        parameter, member = np.nonzero(self.columns >= 0)
        others = self.columns[parameter[:, None], np.array([[1, 2], [0, 2], [0, 1]])[member]]
        others[others < 0] = width
        others.sort()
        own = self.columns[parameter, member]
        by_slot = np.lexsort((*others.T, others[:, 0] != width, own))
        self.parameter, self.own, self.factors = parameter[by_slot], own[by_slot], others[by_slot]
        self.runs = np.searchsorted(self.own, np.arange(width + 1))  # each contrast's first slot
        self.nodes = self.runs[starts]  # each variable's first slot
        self.cells = np.cumsum([0, *np.diff(self.nodes) ** 2])  # where its curvature starts
        self.width = width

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


def potentials(design: Design, values: Array) -> dict[tuple[int, ...], Array]:
    """The table of log potentials of each pair and triple that has a block."""
    tables: dict[tuple[int, ...], Array] = {}
    contrasts = design.contrasts
    for block, start, stop in zip(design.blocks, design.bounds, design.bounds[1:], strict=False):
        if values[start:stop].any():
            spans = block_ranges(contrasts, block)
            table = values[start:stop].reshape([len(span) for span in spans])
            for at, span in zip(block.variables, spans, strict=True):  # each axis in turn goes last
                own = contrasts.tables[at][:, span.start : span.stop]
                table = (own @ table.reshape(len(span), -1)).T.reshape(*table.shape[1:], len(own))
            tables[block.variables] = tables.get(block.variables, 0.0) + table
    return tables


def numbered_pairs(design: Design) -> tuple[list[tuple[int, ...]], Array]:
    """The pairs that some block joins, and each block's positions among them, padded with -1."""
    held = [list(combinations(block.variables, 2)) for block in design.blocks]
    number = {pair: at for at, pair in enumerate(sorted({pair for own in held for pair in own}))}
    places = [[number[pair] for pair in own] + [-1] * (3 - len(own)) for own in held]
    return list(number), np.array(places)
