"""Habits in the use of a rating scale, which together are response style.

Some people favour the ends of a scale, and some its middle point. An answer's value e for a habit
is a power of its rank (2 for the ends, 4 for the middle), less what the lower powers predict of
that, at unit variance over the rows. So it says nothing of which end was chosen. A habit makes e
correlate in most pairs of items.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph._runtime.types import Codes, Flags, Floats, Name
from dygraph.data.coded import Coded, stretches
from dygraph.data.observations import MISSING
from dygraph.data.roles.appearance import SCALE_POINTS
from dygraph.weigh.tuning import LEAST_ITEMS, STYLE_SUGGESTED

POWERS = {"ends": 2, "middle": 4}


@dataclass(frozen=True, eq=False)
class Habit:
    name: str  # in POWERS
    items: list[int]  # variables
    tables: list[Floats]  # each item's e, by code
    scales: list[int]  # the number of each item's scale

    @cached_property
    def _by_code(self) -> Floats:
        values = np.zeros((len(self.items), MISSING + 1), np.float32)
        for row, table in zip(values, self.tables, strict=True):
            row[: len(table)] = table
        return values

    def evaluate(self, codes: Codes) -> Floats:
        """(items, rows), from codes that are (variables, rows). A missing answer gets 0."""
        values = np.empty((len(self.items), codes.shape[1]), np.float32)
        for at, table, out in zip(self.items, self._by_code, values, strict=True):
            table.take(codes[at], out=out, mode="clip")
        return values

    @property
    def spans_scales(self) -> bool:
        return len(set(self.scales)) > 1

    def excess_on_own_scale(self, codes: Codes) -> Floats:
        """(items, rows) the mean e of the other items on the same scale, less that of all."""
        values = self.evaluate(codes)
        excess = -self.of_the_others(codes)
        for scale in set(self.scales):
            own = np.equal(self.scales, scale)
            excess[own] += (values[own].sum(axis=0) - values[own]) / np.float32(own.sum() - 1)
        return excess

    def of_the_others(self, codes: Codes) -> Floats:
        """(items, rows) the mean e of each row's other items."""
        values = self.evaluate(codes)
        return (values.sum(axis=0) - values) / np.float32(len(self.items) - 1)


def shared_habits(data: Coded, usable: Flags) -> list[Habit]:
    """The habits that the marginal tables suggest. The joint fit has the last word."""
    batteries = _batteries(data, usable)
    habits = []
    for name in POWERS:
        found = [_on_one_scale(data, name, items, number) for number, items in enumerate(batteries)]
        shown = [own for own in found if len(own.items) >= LEAST_ITEMS]
        if not shown:
            break
        items = [at for own in shown for at in own.items]
        tables = [table for own in shown for table in own.tables]
        habits.append(Habit(name, items, tables, [at for own in shown for at in own.scales]))
    return habits


def _on_one_scale(data: Coded, name: str, battery: list[int], number: int) -> Habit:
    """The habit among those of a battery's items that show it."""
    scales = {at: data.scale(at) for at in battery}
    tables = {
        at: _residual_power(scale, data.shares[at], POWERS[name])
        for at, scale in scales.items()
        if scale is not None and np.isfinite(scale).sum() > POWERS[name]
    }
    every = Habit(name, list(tables), list(tables.values()), [number] * len(tables))
    items = _showing(data, every) if len(tables) >= LEAST_ITEMS else []
    return Habit(name, items, [tables[at] for at in items], [number] * len(items))


def _showing(data: Coded, habit: Habit) -> list[int]:
    """The items that show a habit; none, unless the median pair does.

    A variable that does not go with the others may be mere codes, and so no rating item.
    """
    z = _correlation_z(data, habit)
    pairs = z[np.triu_indices(len(z), 1)]
    if np.median(pairs) * np.sqrt(len(pairs) * 2 / np.pi) < STYLE_SUGGESTED:
        return []
    # Each item against the sum of the others, whose variance their correlations raise.
    with_others = z.sum(axis=1)
    among_others = (z.sum() - 2 * with_others) / np.sqrt(data.total)
    variances = len(z) - 1 + np.maximum(among_others, 0)
    return [habit.items[at] for at in np.flatnonzero(with_others / np.sqrt(variances) > 2)]


def _batteries(data: Coded, usable: Flags) -> list[list[int]]:
    """The ordered variables of a few points, by the scale that they share.

    Labels that several variables have are a scale. Others, as where a level went unused, join the
    scale that they overlap most.
    """
    labels: dict[int, frozenset[Name]] = {}
    for at, name in enumerate(data.names):
        if usable[at] and name in data.orders and data.order(at).signed:
            on_scale = frozenset(data.order(at).levels).intersection(data.labels(at))
            if 3 <= len(on_scale) <= SCALE_POINTS:
                labels[at] = on_scale
    batteries: dict[frozenset[Name], list[int]] = {}
    for own, uses in Counter(labels.values()).most_common():
        overlaps = {scale: len(own & scale) / len(own | scale) for scale in batteries}
        nearest = max(overlaps, key=overlaps.__getitem__, default=own)
        joins = uses < LEAST_ITEMS and overlaps.get(nearest, 0.0) > 0.5
        items = [at for at, other in labels.items() if other == own]
        batteries.setdefault(nearest if joins else own, []).extend(items)
    return [sorted(items) for items in batteries.values()]


def _residual_power(scale: Floats, shares: Floats, power: int) -> Floats:
    """(levels,) e. A level off the scale gets 0."""
    on = ~np.isnan(scale)
    root = np.sqrt(shares[on])
    powers = np.vander(scale[on] - scale[on].mean(), power + 1, increasing=True)
    basis, triangle = np.linalg.qr(powers * root[:, None])
    values = np.zeros(len(scale))
    values[on] = basis[:, power] * np.sign(triangle[power, power]) / root
    return values


def _correlation_z(data: Coded, habit: Habit) -> Floats:
    """(items, items) sum w e e' / sqrt(sum w e^2 e'^2), which a row or two cannot make large."""
    count = len(habit.items)
    sums = np.zeros((count, count))
    variances = np.zeros((count, count))
    for rows in stretches(len(data.weights), count):
        values = habit.evaluate(data.codes[:, rows])
        weighted = values * np.sqrt(data.weights[rows])
        sums += weighted @ weighted.T
        weighted *= values
        variances += weighted @ weighted.T
    z = sums / np.sqrt(variances + 1)
    np.fill_diagonal(z, 0.0)
    return z
