"""Turn one column of any dtype into codes and labels, or refuse it by name."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from dygraph._runtime.limits import MAX_LEVELS
from dygraph._runtime.types import Array, Name
from dygraph.data.observations import MISSING, label_order, look_up
from dygraph.errors import DygraphError

SCALE_POINTS = 12  # a numeric column with no more values than this is a rating scale


@dataclass(frozen=True, eq=False)
class Column:
    """Codes of any width, -1 for missing, and the labels that occur, in their natural order."""

    name: Name
    codes: Array
    labels: list[Any]
    cuts: Array | None = None  # if binned, the largest value of each bin but the last

    @property
    def numeric(self) -> bool:
        return all(_is_number(label) for label in self.labels)

    def non_numbers(self) -> list[Any]:
        """The labels that are not numbers, even written as text."""
        values = pd.to_numeric(pd.Series(self.labels, dtype=object).astype(str), errors="coerce")
        return [self.labels[at] for at in np.flatnonzero(values.isna())]

    def compact_codes(self) -> Array:
        return np.where(self.codes < 0, MISSING, self.codes.astype(np.uint8))


def factorize(name: Name, values: pd.Series, na: Sequence[Any] = ()) -> Column:
    """Categoricals keep their order of levels; other labels are sorted."""
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    if categorical:
        codes, uniques = values.cat.codes.to_numpy(), values.cat.categories
    else:
        try:
            codes, uniques = pd.factorize(values)
        except TypeError as error:
            raise DygraphError(
                f"column {name!r} holds values that cannot be levels ({error}); "
                "each cell must be a string or a number"
            ) from None
    labels = [_plain(label) for label in uniques.tolist()]
    used = np.zeros(len(labels) + 1, dtype=np.bool_)
    used[codes] = True
    absent = {str(_plain(code)) for code in na}
    order = [at for at, label in enumerate(labels) if used[at] and str(label) not in absent]
    if not categorical:
        order.sort(key=lambda at: label_order(labels[at]))
    new = np.full(len(labels) + 1, -1, dtype=np.min_scalar_type(-len(labels) - 1))
    new[order] = np.arange(len(order))
    return Column(name, look_up(new, codes), [labels[at] for at in order])


def quantile_bins(column: Column, weights: Array, bins: int) -> Column:
    """Cut a numeric column into at most `bins` levels of about equal weight."""
    values = np.array(column.labels, dtype=np.float64)
    order = np.argsort(values)
    seen = column.codes >= 0
    mass = np.cumsum(np.bincount(column.codes[seen], weights[seen], len(values))[order])
    cuts = np.searchsorted(mass, mass[-1] * np.arange(1, bins) / bins * (1 - 1e-12))
    # A heap on the largest value must still be cut from the values below it.
    ends = np.r_[np.unique(np.minimum(cuts, len(values) - 2)) + 1, len(values)]
    new = np.full(len(values) + 1, -1, dtype=np.int16)
    bounds = []
    for level, (start, end) in enumerate(pairwise([0, *ends])):
        new[order[start:end]] = level
        bounds.append((values[order[start]], values[order[end - 1]]))
    for digits in (6, 17):
        labels = [f"{low:.{digits}g} to {high:.{digits}g}" for low, high in bounds]
        if len(set(labels)) == len(labels):
            break
    return Column(column.name, new[column.codes], labels, values[order[ends[:-1] - 1]])


def bin_codes(values: Sequence[float], cuts: Array) -> Array:
    return np.searchsorted(cuts, np.array(values, dtype=np.float64))


def objection(column: Column, weights: Array) -> str | None:
    """Why a column cannot be a categorical variable, with the remedy; None if it can."""
    distinct = len(column.labels)
    if distinct < 10:
        return None
    seen = column.codes >= 0
    rows = int(seen.sum())
    fractional = column.numeric and any(not isinstance(label, int) for label in column.labels)
    if fractional and distinct > SCALE_POINTS:
        kind = "looks continuous"
    elif distinct == rows or (distinct > 20 and distinct > max(rows, weights[seen].sum()) * 0.7):
        kind = "looks like an identifier or a measurement"
    elif distinct > MAX_LEVELS:
        kind = f"is over the limit of {MAX_LEVELS} levels"
    else:
        return None
    return describe_objection(column.name, f"{distinct:,}", kind, column.numeric)


def describe_objection(name: Name, distinct: str, kind: str, numeric: bool) -> str:
    remedy = "cut it into quantile bins with --bins N" if numeric else "group its levels"
    weighting = re.search(r"weight|wt|wgt|count|freq", str(name), re.IGNORECASE) and numeric
    return (
        f"column {name!r} has {distinct} distinct values and {kind}; leave it out with "
        f"--exclude {name}, name the columns to keep with --columns, or {remedy}"
        + (f"; if it weights the rows, pass --counts {name}" if weighting else "")
    )


def _is_number(label: Any) -> bool:
    return isinstance(label, numbers.Number) and not isinstance(label, bool | complex)


def _plain(label: Any) -> Any:
    """NumPy scalars as Python's, and 2.0 as 2."""
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if isinstance(label, float) and math.isfinite(label) and label.is_integer():
        return int(label)
    return label
