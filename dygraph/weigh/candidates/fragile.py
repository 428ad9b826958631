"""Leave out the blocks whose evidence would be a person or two.

A coincidence is a cell of a pair's table that holds one or two people where far fewer were
expected. If the table has one, and its other cells show no association, the pair is no candidate.
The trend of two scales stays, as ranks bound what one row can add to it.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from dygraph._runtime.types import Flags, Floats
from dygraph.data.coded import FEW, Coded
from dygraph.data.observations import MISSING
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.terms.blocks import TREND, Block
from dygraph.weigh.terms.layout import Layout
from dygraph.weigh.tuning import COINCIDENCE, OTHER_CELLS_LEVEL

_MUTED = 1e4


class FragileBlocks:
    def __init__(self, data: Coded, contrasts: Contrasts, required: Flags):
        """`required` is (variables, variables)."""
        self._data = data
        self._on_a_scale = (contrasts.ordered & (data.sizes > 2)).tolist()
        self._required = required
        self._people = data.people
        self._idle = data.barely_varying.tolist()
        self._rarest = [float(own.min()) for own in data.shares]
        self._rows = float(self._people.sum())
        self._sound: set[Block] = set()
        self._known: dict[tuple[int, int], bool] = {}

    def without(self, blocks: Iterable[Block]) -> list[Block]:
        sound = [block for block in blocks if not self._is_fragile(block)]
        self._sound.update(sound)
        return sound

    def muting(self, layout: Layout) -> Floats:
        """(parameters,) a variance inflation that silences any fragile block in a model."""
        fragile = [own not in self._sound and self._is_fragile(own) for own in layout.blocks]
        inflation = np.ones(layout.parameters)
        inflation[: layout.interactions] = layout.by_interaction(np.where(fragile, _MUTED, 1.0))
        return inflation

    def _is_fragile(self, block: Block) -> bool:
        if block.part == TREND and all(self._on_a_scale[at] for at in block.variables):
            return False
        return any(self._is_fragile_pair(a, b) for a, b in combinations(block.variables, 2))

    def _is_fragile_pair(self, a: int, b: int) -> bool:
        if self._idle[a] or self._idle[b]:
            return not self._required[a, b]
        least_expected = self._rarest[a] * self._rarest[b] * self._rows
        if least_expected > 2 * COINCIDENCE or self._required[a, b]:
            return False
        if (a, b) not in self._known:
            self._known[a, b] = self._rests_on_coincidences(a, b)
        return self._known[a, b]

    def _rests_on_coincidences(self, a: int, b: int) -> bool:
        data = self._data
        down, across = data.sizes[[a, b]]
        both = (data.codes[a] != MISSING) & (data.codes[b] != MISSING)
        cells = data.codes[a, both] * across + data.codes[b, both]
        table = np.bincount(cells, self._people[both], down * across).reshape(down, across)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1e-300)
        coincidences = (table < FEW) & (expected < COINCIDENCE * table)
        if not coincidences.any():
            return False
        others = ~coincidences & (expected > 0)
        chi_square = ((table - expected)[others] ** 2 / expected[others]).sum()
        freedom = max((down - 1) * (across - 1) - coincidences.sum(), 1)
        return bool(chdtrc(freedom, chi_square) > OTHER_CELLS_LEVEL)
