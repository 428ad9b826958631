"""Leave out the blocks whose evidence would be a person or two.

A coincidence is a cell of a pair's table that holds one or two people where far fewer were
expected. If the table has one, and its other cells show no association, the pair is no candidate.
The trend of two scales stays, as ranks bound what one row can add to it.

Levels that only a person or two hold, which must shape no score and no order.

Contrasts are learned without them. At the end of a scale, such a level counts as its neighbour.
Elsewhere it gets every contrast's mean, as a missing value does.

Bound the influence of a person or two whose answers are extreme in many variables at once.

With x a person's standardized scores, u what the person counts for, and n the sample's size, the
person shifts the z of a pair by u x_a x_b / sqrt(n). Their influence adds up its squares:

    influence = u^2 ((sum x^2)^2 - sum x^4) / 2n

One person who reports every rare symptom lifts all pairs a little, and the learned prior then
takes the graph for dense. So where the influence of the first one or two stands far above that of
the next person, their weight is multiplied by the ratio of the two.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from dygraph.core.coded import FEW, Coded, rising_codes
from dygraph.core.dataset import MISSING, look_up
from dygraph.core.types import Codes, Flags, Floats
from dygraph.errors import caution
from dygraph.model.blocks import TREND, Block
from dygraph.model.contrasts import Contrasts
from dygraph.model.layout import Layout

_MUTED = 1e4

_LEAST_INFLUENCE = 10.0  # less could not lift enough pairs to move the prior
_GAP = 6.0  # times the next person's influence
_LEAST_EXTREMES = 4  # answers beyond two standard deviations; fewer concern only a few pairs


COINCIDENCE = 0.2  # expected people for each one seen, under which a cell of a few is a surprise
OTHER_CELLS_LEVEL = 0.01  # of the test that a table with such a cell has more to show


class SparseCells:
    def __init__(self, data: Coded, contrasts: Contrasts, required: Flags):
        """`required` is (variables, variables)."""
        self._data = data
        self._on_a_scale = (contrasts.ordered & (data.sizes > 2)).tolist()
        self._required = required
        self._people = data.people
        self._idle = data.barely_varying.tolist()
        self._rarest = [float(shares.min()) for shares in data.shares]
        self._rows = float(self._people.sum())
        self._sound: set[Block] = set()
        self._known: dict[tuple[int, int], bool] = {}

    def without(self, blocks: Iterable[Block]) -> list[Block]:
        sound = [block for block in blocks if not self._rests_on_sparse_cells(block)]
        self._sound.update(sound)
        return sound

    def muting(self, layout: Layout) -> Floats:
        """(parameters,) a variance inflation that silences any sparse block in a model."""
        is_sparse = [
            block not in self._sound and self._rests_on_sparse_cells(block)
            for block in layout.blocks
        ]
        inflation = np.ones(layout.parameters)
        inflation[: layout.interactions] = layout.by_interaction(np.where(is_sparse, _MUTED, 1.0))
        return inflation

    def _rests_on_sparse_cells(self, block: Block) -> bool:
        if block.part == TREND and all(self._on_a_scale[variable] for variable in block.variables):
            return False
        return any(self._is_sparse_pair(a, b) for a, b in combinations(block.variables, 2))

    def _is_sparse_pair(self, a: int, b: int) -> bool:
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
        degrees_of_freedom = max((down - 1) * (across - 1) - coincidences.sum(), 1)
        return bool(chdtrc(degrees_of_freedom, chi_square) > OTHER_CELLS_LEVEL)


def without_sparse_levels(data: Coded) -> tuple[Coded, dict[int, Codes]]:
    """The same rows in fewer levels, and for each variable that changed, each code's new one."""
    recodings = {}
    for variable in np.flatnonzero(data.sizes > 2).tolist():
        stand_ins = _stand_ins(data.people_by_level[variable], data.scale(variable))
        if 2 <= len(set(stand_ins.tolist()) - {MISSING}) < len(stand_ins):
            recodings[variable] = stand_ins
    if not recodings:
        return data, {}
    codes = data.codes.copy()
    ranks = list(data.ranks)
    for variable, stand_ins in recodings.items():
        kept = np.flatnonzero(stand_ins == np.arange(len(stand_ins)))
        numbers = np.full(MISSING + 1, MISSING, np.uint8)
        numbers[kept] = np.arange(len(kept))
        numbers[: len(stand_ins)] = numbers[stand_ins]
        codes[variable] = look_up(numbers, codes[variable])
        ranks[variable] = ranks[variable][kept]
        recodings[variable] = numbers[: len(stand_ins)]
    sizes = np.array([len(positions) for positions in ranks])
    return replace(data, codes=codes, ranks=tuple(ranks), sizes=sizes), recodings


def _stand_ins(counts: Floats, scale: Floats | None) -> Codes:
    """(levels,) the code that each counts as: its own, a neighbour's, or `MISSING`."""
    codes = np.arange(len(counts), dtype=np.uint8)
    stand_ins = np.where(counts < FEW, np.uint8(MISSING), codes)
    if scale is None:
        return stand_ins
    rising = rising_codes(scale)
    from_below = np.cumsum(counts[rising])
    from_above = np.cumsum(counts[rising][::-1])[::-1]
    inner = np.flatnonzero((from_below >= FEW) & (from_above >= FEW))
    if len(inner):
        stand_ins[rising] = rising[np.clip(np.arange(len(rising)), inner[0], inner[-1])]
    return stand_ins


def with_bounded_influence(data: Coded) -> Coded:
    squares = _squared_scores(data)
    sampling_weights = (
        np.ones(len(data.weights)) if data.sampling_weights is None else data.sampling_weights
    )
    largest = sum(by_code.max() for by_code in squares.values()) * sampling_weights.max()
    if len(squares) < _LEAST_EXTREMES or largest**2 < 2 * data.total * _LEAST_INFLUENCE:
        return data
    influence = sampling_weights**2 * _sum_over_pairs(data, squares) / data.total
    ranked = np.argsort(-influence)
    first_few = np.count_nonzero(np.cumsum(data.people[ranked]) < FEW)
    if first_few == len(ranked):
        return data
    next_influence = influence[ranked[first_few]]
    rows = [
        row
        for row in ranked[:first_few].tolist()
        if influence[row] > max(_GAP * next_influence, _LEAST_INFLUENCE)
        and sum(by_code[data.codes[variable, row]] > 4 for variable, by_code in squares.items())
        >= _LEAST_EXTREMES
    ]
    if not rows:
        return data
    people = round(data.people[rows].sum())
    caution(
        f"{'1 row gives' if people == 1 else f'{people} rows give'} so many rare answers that "
        "this alone would join many pairs, and so counts for less; check for a test entry"
    )
    factors = np.ones(len(influence))
    factors[rows] = np.maximum(next_influence / influence[rows], 1e-3)
    return replace(
        data, weights=data.weights * factors, sampling_weights=sampling_weights * factors
    )


def _squared_scores(data: Coded) -> dict[int, Floats]:
    """x^2 by code, for the variables that have a scale. It is 0 off the scale."""
    squares: dict[int, Floats] = {}
    for variable, shares in enumerate(data.shares):
        scale = data.scale(variable)
        if scale is None or data.barely_varying[variable]:
            continue
        on = ~np.isnan(scale)
        centred = np.where(on, scale - np.average(scale[on], weights=shares[on]), 0.0)
        squares[variable] = np.zeros(MISSING + 1)
        squares[variable][: len(scale)] = centred**2 / (shares @ centred**2 + 1e-300)
    return squares


def _sum_over_pairs(data: Coded, squares: dict[int, Floats]) -> Floats:
    """(rows,) the sum of x_a^2 x_b^2 over all pairs."""
    earlier = np.zeros(len(data.weights))
    total = np.zeros(len(data.weights))
    for variable, by_code in squares.items():
        by_row = look_up(by_code, data.codes[variable])
        total += by_row * earlier
        earlier += by_row
    return total
