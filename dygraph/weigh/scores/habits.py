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

    def of_the_others(self, codes: Codes) -> Floats:
        """(items, rows) the mean e of each row's other items."""
        values = self.evaluate(codes)
        return (values.sum(axis=0) - values) / np.float32(len(self.items) - 1)


def shared_habits(data: Coded, usable: Flags) -> list[Habit]:
    """The habits that the marginal tables suggest. The joint fit has the last word."""
    scales = {at: data.scale(at) for at in _sharing_a_scale(data) if usable[at]}
    habits = []
    for name, power in POWERS.items():
        tables = {
            at: _residual_power(scale, data.shares[at], power)
            for at, scale in scales.items()
            if scale is not None and np.isfinite(scale).sum() > power
        }
        if len(tables) >= LEAST_ITEMS:
            items = _showing(data, Habit(name, list(tables), list(tables.values())))
            if len(items) >= LEAST_ITEMS:
                habits.append(Habit(name, items, [tables[at] for at in items]))
    return habits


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


def _sharing_a_scale(data: Coded) -> list[int]:
    """Ordered variables of a few points, whose labels are mostly those of three or more."""
    labels: dict[int, frozenset[Name]] = {}
    for at, name in enumerate(data.names):
        if name in data.orders and data.order(at).signed:
            on_scale = frozenset(data.order(at).levels).intersection(data.labels(at))
            if 3 <= len(on_scale) <= SCALE_POINTS:
                labels[at] = on_scale
    uses = Counter(labels.values())

    def users(own: frozenset[Name]) -> int:
        return sum(uses[other] for other in uses if 2 * len(own & other) > len(own | other))

    shared = {own for own in uses if users(own) >= 3}
    return [at for at, own in labels.items() if own in shared]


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
