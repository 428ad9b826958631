"""Controls: features that a variable's conditional holds fixed, though they are no variables.

Each has a slope in the conditionals that need it, and slopes are profiled out as intercepts are.

- Response style. A rating item's contrasts depend on the other items' mean value for a habit.
- Remainders. A continuous variable's bin leaves out g(amount) - E(g(amount) | bin), and that
  remainder would join all its neighbours. Their contrasts depend on it for two functions g: the
  normal score of the amount's rank, and the amount itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from dygraph._runtime.types import Codes, Flags, Floats, Integers
from dygraph.data.coded import Coded, Fine
from dygraph.data.observations import MISSING, level_counts
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.scores.habits import Habit


class Remainder(NamedTuple):
    variable: int
    fine: Floats  # g by fine code, and NaN for none
    coarse: Floats  # its mean by code
    neighbours: list[int]  # the variables that hold it fixed


@dataclass(frozen=True, eq=False)
class Controls:
    """They are numbered: the remainders, and then for each habit, one for each of its items."""

    remainders: Sequence[Remainder] = ()
    habits: Sequence[Habit] = ()

    def __len__(self) -> int:
        return len(self.remainders) + sum(len(habit.items) for habit in self.habits)

    def numbers_of(self, habit: Habit) -> range:
        earlier = self.habits[: self.habits.index(habit)]
        first = len(self.remainders) + sum(len(own.items) for own in earlier)
        return range(first, first + len(habit.items))

    def slopes(self, contrasts: Contrasts) -> Integers:
        """(slopes, 2) each one's contrast and control."""
        users = [own.neighbours for own in self.remainders]
        users += [[at] for habit in self.habits for at in habit.items]
        slopes = [
            (contrasts.trends[at] + place, control)
            for control, variables in enumerate(users)
            for at in variables
            for place in range(contrasts.used[at])
        ]
        return np.array(slopes, np.int64).reshape(-1, 2)

    def fill(self, out: Floats, codes: Codes, fine: Fine | None) -> None:
        """`out` is (controls, rows). Without fine codes, remainders stand at their mean, 0."""
        for remainder, values in zip(self.remainders, out, strict=False):
            values[:] = 0.0
            if fine is not None and remainder.variable in fine.variables:
                exact = remainder.fine[fine.codes[fine.variables.index(remainder.variable)]]
                values[:] = np.nan_to_num(exact - remainder.coarse[codes[remainder.variable]])
        for habit in self.habits:
            out[self.numbers_of(habit)] = habit.of_the_others(codes)


def find_remainders(data: Coded, joined: Flags) -> list[Remainder]:
    """`joined` is a first graph. The remainder of a weaker link than its edges is negligible."""
    remainders = []
    for at, codes, amounts in zip(*data.fine, strict=True):
        if neighbours := np.flatnonzero(joined[at]).tolist():
            for values in _functions(amounts, level_counts(codes, data.weights, len(amounts))):
                fine = np.pad(values, (0, MISSING + 1 - len(values)), constant_values=np.nan)
                coarse = _means_by_code(fine[codes], data.codes[at], data.weights)
                remainders.append(Remainder(at, fine, coarse, neighbours))
    return remainders


def _functions(amounts: Floats, masses: Floats) -> list[Floats]:
    """Each g, by fine code and at unit variance. Amounts that look normal need only the first."""
    shares = masses / masses.sum()
    normal = ndtri(np.clip(np.cumsum(shares) - shares / 2, 1e-4, 1 - 1e-4))
    low, high = np.interp([0.005, 0.995], np.cumsum(shares) - shares / 2, amounts)
    bounded = np.clip(amounts, low, high)  # or one mistyped amount would be all that it shows
    centred = bounded - shares @ bounded
    linear = centred / np.sqrt(shares @ centred**2 + 1e-300)
    return [normal] if shares @ (normal * linear) > 0.995 else [normal, linear]


def _means_by_code(values: Floats, codes: Codes, weights: Floats) -> Floats:
    """(codes,) NaN where a code has no value."""
    known = ~np.isnan(values)
    masses = np.bincount(codes[known], weights[known], MISSING + 1)
    sums = np.bincount(codes[known], weights[known] * values[known], MISSING + 1)
    return sums / np.where(masses > 0, masses, np.nan)
