"""Response style: people differ in how they use a rating scale, whatever the question.

Extreme style favours the ends of a scale, and midpoint style its middle. An answer's value e for a
style is a power of its rank (2 for the ends, 4 for the middle), less what the lower powers predict
of that, at unit variance over the rows. So it says nothing of which end was chosen. A style makes
e correlate in most pairs of items.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dygraph.core.dataset import MISSING
from dygraph.core.types import Codes, Floats

POWERS = {"ends": 2, "middle": 4}


@dataclass(frozen=True, eq=False)
class ResponseStyle:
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
        for variable, table, out in zip(self.items, self._by_code, values, strict=True):
            table.take(codes[variable], out=out, mode="clip")
        return values

    @property
    def spans_scales(self) -> bool:
        return len(set(self.scales)) > 1

    def excess_on_same_scale(self, codes: Codes) -> Floats:
        """(items, rows) the mean e of the other items on the same scale, less that of all."""
        values = self.evaluate(codes)
        excess = -self.of_the_others(codes)
        for scale in set(self.scales):
            on_scale = np.equal(self.scales, scale)
            excess[on_scale] += (values[on_scale].sum(axis=0) - values[on_scale]) / np.float32(
                on_scale.sum() - 1
            )
        return excess

    def of_the_others(self, codes: Codes) -> Floats:
        """(items, rows) the mean e of each row's other items."""
        values = self.evaluate(codes)
        return (values.sum(axis=0) - values) / np.float32(len(self.items) - 1)
