"""How often a pattern of answers should occur, judged by the patterns next to it.

A *near copy* of a pattern x differs from it in one answer. If p_j is the probability of x's answer
to variable j given all its other answers, then in a sound sample

    E[near copies of x] = odds(x) E[rows equal to x],    odds(x) = sum_j (1 - p_j) / p_j.

So the near copies say how many equal rows to expect. Only the p_j need a model, and a rough one
will do, where a model of the whole pattern's probability would be out by orders of magnitude.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dygraph.core.dataset import MISSING, Dataset, blocks
from dygraph.core.types import Codes, Flags, Floats, Integers

Keys = NDArray[np.uint64]

SAMPLED = 1200  # patterns, drawn by their keys, stand for all
COMMONEST = 100  # and these are always looked at
MOST_INDICATORS = 250  # of answers, in the model of the p_j
_LEAST_PROBABILITY = 0.1  # a linear model knows smaller ones too badly to divide by them
_RIDGE = 5.0  # in rows
_SLOT_SHIFT = np.uint64(46)  # leaves the first 18 bits of a key


class Sample(NamedTuple):
    """Each array is (sampled,)."""

    patterns: Integers
    rows: Integers  # one of each pattern
    stands_for: Floats  # patterns


@dataclass(frozen=True, eq=False)
class Patterns:
    """Rows with the same answers share a key: the sum of each code times a random multiplier."""

    keys: Keys  # (rows,)
    multipliers: Keys  # (variables,)
    distinct: Keys  # (patterns,) ascending
    counts: Floats  # (patterns,) people

    @classmethod
    def of(
        cls, data: Dataset, people: Floats | None, variables: Sequence[int] | None = None
    ) -> Patterns:
        """In all variables, or in some. `people` is None if each row is one."""
        keys, multipliers = keys_of(data, by_name(data) if variables is None else variables)
        return cls.counted(keys, multipliers, people)

    @classmethod
    def counted(cls, keys: Keys, multipliers: Keys, people: Floats | None) -> Patterns:
        if people is None:
            distinct, counts = np.unique(keys, return_counts=True)
            return cls(keys, multipliers, distinct, counts.astype(float))
        distinct, pattern = np.unique(keys, return_inverse=True)
        return cls(keys, multipliers, distinct, np.bincount(pattern, people).astype(float))

    def occupied(self) -> Patterns:
        held = self.counts > 0
        return Patterns(self.keys, self.multipliers, self.distinct[held], self.counts[held])

    @cached_property
    def sample(self) -> Sample:
        """The commonest patterns, and a random draw of the others."""
        chosen, stands_for = self._draw()
        return Sample(chosen, self.rows_of(chosen), stands_for)

    def _draw(self) -> tuple[Integers, Floats]:
        size = len(self.counts)
        if size <= SAMPLED + COMMONEST:
            return np.arange(size), np.ones(size)
        repeats = self.counts[self.counts > 1]
        bar = np.partition(repeats, -COMMONEST)[-COMMONEST] if len(repeats) > COMMONEST else 1
        common = np.flatnonzero(self.counts > bar)
        spaced = np.arange(SAMPLED) * size // SAMPLED  # the order of the keys is a random one
        drawn = np.setdiff1d(spaced, common)
        share = len(drawn) / (size - len(common))
        return np.r_[common, drawn], np.r_[np.ones(len(common)), np.full(len(drawn), 1 / share)]

    def place_among(self, chosen: Integers) -> Integers:
        """(rows,) the place of each row's pattern in `chosen`, or -1."""
        return np.asarray(pd.Index(self.distinct[chosen]).get_indexer(self.keys))

    def rows_of(self, chosen: Integers) -> Integers:
        """(chosen,) a row of each pattern."""
        rows = np.empty(len(chosen) + 1, np.intp)
        rows[self.place_among(chosen)] = np.arange(len(self.keys))
        return rows[:-1]

    def near_copies(self, data: Dataset, rows: Integers, variables: Sequence[int]) -> Floats:
        """(rows,) the people who differ from each row in one answer, to one of the variables."""
        near = np.zeros(len(rows))
        keys = self.keys[rows]
        for variable in variables:
            codes = data.codes[variable, rows]
            levels = np.arange(len(data.levels[variable]), dtype=np.uint8)[:, None]
            without = keys - codes.astype(np.uint64) * self.multipliers[variable]
            changed = (
                without + levels.astype(np.uint64) * self.multipliers[variable]
            )  # (levels, rows)
            possible = self._slots[changed >> _SLOT_SHIFT] & (levels != codes) & (codes != MISSING)
            near += np.bincount(possible.nonzero()[1], self._count(changed[possible]), len(rows))
        return near

    @cached_property
    def _slots(self) -> Flags:
        """Whether any key starts with these bits, which spares most searches for one."""
        slots = np.zeros(2 ** (64 - int(_SLOT_SHIFT)), np.bool_)
        slots[self.distinct >> _SLOT_SHIFT] = True
        return slots

    def _count(self, keys: Keys) -> Floats:
        places = np.minimum(np.searchsorted(self.distinct, keys), len(self.distinct) - 1)
        return np.where(self.distinct[places] == keys, self.counts[places], 0.0)


def keys_of(data: Dataset, variables: Sequence[int]) -> tuple[Keys, Keys]:
    """(rows,) the keys in these variables, and (variables,) the multipliers."""
    multipliers = np.zeros(len(data.names), np.uint64)
    multipliers[list(variables)] = np.random.PCG64(0).random_raw(len(variables)) | np.uint64(1)
    keys = np.zeros(len(data.weights), np.uint64)
    for block in blocks(len(keys)):
        for variable in variables:
            keys[block] += np.multiply(
                data.codes[variable, block], multipliers[variable], dtype=np.uint64
            )
    for name, multiplier in zip(data.names, multipliers, strict=True):
        if name in data.amounts:
            keys += pd.util.hash_array(data.amounts[name]) * multiplier
    return keys, multipliers


def rows_of_sample(data: Dataset, most: int) -> Integers | None:
    """(most,) the rows of so many people, or None if there are no more than that.

    They are evenly spaced in the order of the keys. So the same answers are drawn whatever the
    order of the rows, and from a table of counts.
    """
    people = data.people.round(9)
    total = people.sum()
    if total <= most:
        return None
    order = np.argsort(keys_of(data, by_name(data))[0])
    places = (np.arange(most) + 0.5) * total / most
    return np.asarray(order[np.searchsorted(np.cumsum(people[order]), places)])


def by_name(data: Dataset) -> list[int]:
    return sorted(range(len(data.names)), key=lambda variable: str(data.names[variable]))


def affordable(sizes: Sequence[int], patterns: int) -> int:
    """How many of the first variables a model can take, given their numbers of levels."""
    most = np.clip(patterns / 2, 40, MOST_INDICATORS)
    return int(np.searchsorted(np.cumsum(sizes), most, side="right"))


@dataclass(frozen=True, eq=False)
class AnswerModel:
    """Each answer's probability given the others, by least squares on all answers' indicators."""

    sizes: Integers  # (variables,) levels, and one more for a blank
    shares: Floats  # (indicators,)
    to_residuals: Floats  # (indicators, indicators)

    @classmethod
    def fit(cls, codes: Codes, levels: Sequence[int], weights: Floats) -> AnswerModel:
        """`codes` is (variables, rows).

        With Q the inverse covariance of the indicators z, the residuals of variable j's
        indicators on all the others are inv(Q_jj) [Q (z - mean)]_j.
        """
        sizes = np.array(levels) + (codes == MISSING).any(axis=1)
        indicators = _indicators(codes, sizes)
        shares = weights @ indicators / weights.sum()
        scaled = (indicators - shares) * np.sqrt(weights / weights.sum())[:, None]
        ridge = _RIDGE / weights.sum() * np.eye(len(shares))
        precision = np.linalg.inv(scaled.T @ scaled + ridge)
        variable = np.repeat(np.arange(len(sizes)), sizes)
        diagonal_blocks = precision * (variable[:, None] == variable)
        return cls(sizes, shares, np.linalg.solve(diagonal_blocks, precision).T)

    def odds(self, codes: Codes) -> Floats:
        """(rows,) the near copies that each row should have for every exact one."""
        residuals = (_indicators(codes, self.sizes) - self.shares) @ self.to_residuals
        misses = np.take_along_axis(residuals, _places(codes, self.sizes), axis=1)
        probabilities = np.clip(1 - misses, _LEAST_PROBABILITY, 1)
        return np.asarray(
            np.where(codes.T == MISSING, 0, (1 - probabilities) / probabilities).sum(axis=1)
        )


def _places(codes: Codes, sizes: Integers) -> Integers:
    """(rows, variables) the indicator of each answer. A blank takes its variable's last."""
    return np.asarray(np.minimum(codes.T, sizes - 1) + np.cumsum(sizes) - sizes)


def _indicators(codes: Codes, sizes: Integers) -> Floats:
    indicators = np.zeros((codes.shape[1], sizes.sum()))
    np.put_along_axis(indicators, _places(codes, sizes), 1.0, axis=1)
    return indicators
