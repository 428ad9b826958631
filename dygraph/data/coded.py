"""The canonical form of a data set, which every kernel works on.

Levels are numbered by frequency with the baseline first, variables are ordered by their level
counts, and rows are distinct and ordered by a hash. So the kernels see the same arrays whatever
the order, the labels or the grouping of the input, and even their rounding errors agree.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dygraph._runtime.types import Array, Floats, Integers, Name
from dygraph.data.observations import (
    MISSING,
    Baseline,
    Observations,
    Order,
    blocks,
    choose_baselines,
    level_counts,
    look_up,
    renumber,
)

LANES = 32  # codes in a vector register


@dataclass(frozen=True, eq=False)
class Coded:
    """Distinct weighted rows of the variables that have two levels or more."""

    names: tuple[Name, ...]
    levels: tuple[tuple[Name, ...], ...]  # labels in the user's order
    ranks: tuple[Array, ...]  # for each code, its label's position in `levels`
    sizes: Array  # (variables,) int64, ascending
    codes: Array  # (variables, rows) uint8
    weights: Array  # (rows,) float64
    units: Array | None  # (rows,) the sampling weight of each of a row's people
    orders: Mapping[Name, Order]
    derived: Mapping[Name, tuple[Name, ...]]

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def usual_weight(self) -> float:
        return float(np.median(self.weights[:1001]))  # rows stand in a random order

    @cached_property
    def size_list(self) -> list[int]:
        return self.sizes.tolist()

    @cached_property
    def gaps(self) -> Array:
        """Whether each variable has missing values."""
        return np.array([column.max() == MISSING for column in self.codes], dtype=np.bool_)

    @cached_property
    def rows(self) -> Array:
        """The codes as (rows, variables), padded for kernels that read a row in whole vectors."""
        rows = np.zeros((len(self.weights), whole_lanes(len(self.codes))), dtype=np.uint8)
        for block in blocks(len(rows)):
            rows[block, : len(self.codes)] = self.codes[:, block].T
        return rows

    @cached_property
    def margins(self) -> list[Array]:
        """The weight of each level of each variable."""
        columns = zip(self.codes, self.size_list, strict=True)
        return [level_counts(codes, self.weights, size) for codes, size in columns]

    @cached_property
    def observed(self) -> Array:
        """The weight of the rows in which each variable has a value."""
        return np.array([margin.sum() for margin in self.margins])

    @cached_property
    def shares(self) -> list[Floats]:
        """Each level's share of the rows in which its variable has a value."""
        return [margin / max(margin.sum(), 1e-300) for margin in self.margins]

    def on_rows(self, rows: Integers, weights: Floats) -> Coded:
        """Some of the rows, in the same coding, as a simple sample with these weights."""
        return replace(self, codes=self.codes.take(rows, axis=1), weights=weights, units=None)

    def order(self, at: int) -> Order:
        return self.orders[self.names[at]]

    @cached_property
    def position(self) -> dict[Name, int]:
        return {name: at for at, name in enumerate(self.names)}

    def labels(self, at: int) -> list[Name]:
        """Each code's label."""
        return [self.levels[at][rank] for rank in self.ranks[at]]

    def basis(self, at: int) -> Array:
        """(codes, codes - 1): contrasts that are centred and orthonormal under the margin."""
        root = np.sqrt(self.margins[at] / self.margins[at].sum())[:, None]
        return np.linalg.qr(root, mode="complete")[0][:, 1:] / root

    def scale(self, at: int) -> Array | None:
        """Each code's rank on the variable's scale, NaN if it is off it; None without an order."""
        order = self.orders.get(self.names[at])
        labels = self.labels(at)
        present = [own for own in order.levels if own in labels] if order else []
        if len(present) < 2:
            return self.ranks[at].astype(float) if len(labels) == 2 else None
        if order is not None and order.scores is not None:
            scores = np.array([order.scores[order.levels.index(own)] for own in labels])
            return scores - scores.min() if np.ptp(scores) else self.ranks[at].astype(float)
        return np.array([present.index(own) if own in present else np.nan for own in labels], float)

    def has_fixed_scores(self, at: int) -> bool:
        return self.names[at] in self.orders and self.orders[self.names[at]].scores is not None

    def places_in(self, names: Iterable[Name]) -> Array:
        """Where each variable stands in `names`, such as the user's order of columns."""
        place = {name: at for at, name in enumerate(names)}
        return np.array([place[name] for name in self.names], dtype=np.int32)

    def observations(self) -> Observations:
        """The same distinct rows, with levels back in the user's order."""
        codes = np.empty_like(self.codes)
        for at, ranks in enumerate(self.ranks):
            codes[at] = renumber(self.codes[at], np.argsort(ranks))
        return Observations(
            self.names,
            self.levels,
            codes,
            self.weights,
            orders=self.orders,
            derived=self.derived,
            units=self.units,
        )


def stretches(rows: int, width: int) -> list[slice]:
    """Equal stretches of rows, for work that costs or holds `width` numbers for each."""
    count = -(-rows // min(max(2**21 // width, 3072), 8192))
    count += count % 2 * (count > 1 or rows * width > 2**18)  # so that two threads share them
    return [slice(rows * at // count, rows * (at + 1) // count) for at in range(count)]


def even_sample(weights: Array, count: int) -> tuple[Array, Array]:
    """About `count` rows and their weights. Rows stand in the order of a hash, so at random."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights
    gap = weights.sum() / count
    rows, hits = np.unique(
        np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) * gap), return_counts=True
    )
    return rows, hits * gap


def whole_lanes(count: int) -> int:
    return -(-count // LANES) * LANES


def canonical_form(data: Observations, baseline: Baseline) -> Coded:
    counts = [
        level_counts(codes, data.weights, len(levels))
        for codes, levels in zip(data.codes, data.levels, strict=True)
    ]
    baselines = choose_baselines(data.names, data.levels, counts, baseline)
    keys = {
        at: (len(count), sorted(count.round(6).tolist()))
        for at, count in enumerate(counts)
        if len(count) > 1
    }
    prints = _fingerprints(data, counts, keys)
    varying = sorted(keys, key=lambda at: (keys[at], prints.get(at, 0.0), str(data.names[at])))
    ranks = []
    codes = np.empty((len(varying), len(data.weights)), dtype=np.uint8)
    for row, at in enumerate(varying):
        scale = data.orders[data.names[at]].levels if data.names[at] in data.orders else ()
        places = np.array([scale.index(own) if own in scale else -1 for own in data.levels[at]])
        by_frequency = np.lexsort((places, -counts[at].round(6)))
        ranks.append(np.append(baselines[at], by_frequency[by_frequency != baselines[at]]))
        codes[row] = renumber(data.codes[at], ranks[-1])
    return Coded(
        tuple(data.names[at] for at in varying),
        tuple(data.levels[at] for at in varying),
        tuple(ranks),
        np.array([len(rank) for rank in ranks], dtype=np.int64),
        *_collapse(codes, data.weights, data.units),
        data.orders,
        data.derived,
    )


def _fingerprints(
    data: Observations, counts: list[Array], keys: dict[int, Any]
) -> dict[int, float]:
    """For variables with equal margins, a number that depends on neither names nor labels."""
    uses = Counter(map(repr, keys.values()))
    tied = [at for at, key in keys.items() if uses[repr(key)] > 1]
    if not tied:
        return {}
    marks = {
        at: np.r_[np.round(1024 * np.sin(counts[at].round(6))), np.zeros(256)].astype(np.int32)
        for at in keys
    }
    rows = sum(look_up(marks[at], data.codes[at]) for at in keys) % np.int32(1009) * data.weights
    return {at: round(float(rows @ look_up(marks[at], data.codes[at])), 2) for at in tied}


def _collapse(
    codes: Array, weights: Array, units: Array | None
) -> tuple[Array, Array, Array | None]:
    """Sort rows by a hash and add up equal neighbours; a collision only leaves rows unmerged."""
    multipliers = np.random.PCG64(0).random_raw(len(codes)) | np.uint64(1)
    hashes = np.zeros(len(weights), dtype=np.uint64)
    for block in blocks(len(weights)):
        for column, multiplier in zip(codes[:, block], multipliers, strict=True):
            hashes[block] += column.astype(np.uint64) * multiplier
    order = np.argsort(hashes) if units is None else np.lexsort((units, hashes))
    fresh = np.zeros(len(weights), dtype=np.bool_)
    fresh[0] = True
    for column in codes:
        column[:] = column.take(order)
        fresh[1:] |= column[1:] != column[:-1]
    if units is not None:
        fresh[1:] |= np.diff(units[order]) != 0
    starts = np.flatnonzero(fresh)
    return (
        codes.take(starts, axis=1),
        np.add.reduceat(weights[order], starts),
        None if units is None else units[order[starts]],
    )
