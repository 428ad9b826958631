"""Find and check the frequency column of a frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dygraph._runtime.limits import MAX_TOTAL_COUNT
from dygraph._runtime.types import Array, Name
from dygraph.data.observations import locate
from dygraph.errors import DygraphError, listing, notify

_SURE_NAMES = ("count", "freq", "frequency")
_LIKELY_NAMES = ("n", "counts", "freqs", "frequencies", "number", "total", "weight", "weights")


def may_hold_counts(name: Name) -> bool:
    return str(name).strip().casefold() in _SURE_NAMES + _LIKELY_NAMES


def find_counts(
    frame: pd.DataFrame, counts: Any, wanted: set[Name], excluded: set[Name]
) -> Name | None:
    """The name of the frequency column. Columns named as wanted or excluded are never taken."""
    if counts is False:
        return None
    if isinstance(counts, np.ndarray | pd.Series | list):
        raise DygraphError("counts must be a column's name; add the counts to the data as a column")
    if counts is not None:
        return frame.columns[locate([counts], list(frame.columns), "counts column")[0]]
    spared = wanted | excluded
    named = [name for name in frame.columns if may_hold_counts(name) and name not in spared]
    sure = [name for name in named if str(name).strip().casefold() in _SURE_NAMES]
    sure = [name for name in sure if _numbers(frame[name]).notna().mean() > 0.5]
    if len(sure) > 1:
        raise DygraphError(
            f"columns {listing(sure)} could each hold the counts; choose one with --counts"
        )
    if sure and frame.shape[1] > 1:
        (name,) = sure
        others = frame.drop(
            columns=[name, *(other for other in excluded if frame[other].is_unique)]
        )
        if others.duplicated().any():
            notify(
                f"column {name!r} is read as a variable, because the other columns' rows repeat; "
                f"if it holds frequencies, pass --counts {name}"
            )
            return None
        notify(f"column {name!r} is read as frequencies; pass --no-counts if it is a variable")
        return name
    for name in dict.fromkeys([*named, frame.columns[-1], frame.columns[0]]):
        if name not in spared:
            _question_layout(frame, name)
    return None


def _question_layout(frame: pd.DataFrame, name: Name) -> None:
    """Speak up when a numeric column stands beside one row for each cell of a table."""
    if not 3 <= frame.shape[1] <= math.log2(len(frame)) + 3:
        return
    values, others = _numbers(frame[name]), frame.drop(columns=[name])
    if not (values >= 0).all() or values.nunique() < 3:
        return
    sizes = others.nunique().tolist()
    filled = len(frame) / max(math.prod(sizes), 1)
    if (
        filled < (0.25 if may_hold_counts(name) else 0.4 if len(frame) >= 12 else 1)
        or others.duplicated().any()
    ):
        return
    message = (
        f"the data look like a frequency table with its counts in column {name!r}; "
        f"pass --counts {name}, or --no-counts if each row is one observation"
    )
    if may_hold_counts(name):
        raise DygraphError(message)
    notify(message)


def _numbers(values: pd.Series) -> pd.Series:
    if isinstance(values.dtype, pd.CategoricalDtype):
        labels = pd.to_numeric(values.cat.categories.astype(object), errors="coerce")
        return pd.Series(np.append(labels.to_numpy(float), np.nan)[values.cat.codes])
    return pd.Series(pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan))


def read_weights(values: pd.Series, what: str) -> Array:
    weights = _numbers(values).to_numpy(copy=True)
    bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        (value,) = values.iloc[bad[:1]].tolist()
        fault = "a missing count" if pd.isna(value) else f"the count {value!r}"
        fault = f"a negative count, {value!r}," if weights[bad[0]] < 0 else fault
        raise DygraphError(
            f"{what} has {fault} in row {bad[0] + 1:,}; counts must be finite numbers, 0 or more"
        )
    check_total(float(weights.sum()))
    return weights


def without_total_row(frame: pd.DataFrame, weights: Array) -> Array:
    """Give no weight to a last row that adds up the others and belongs to no cell."""
    if len(frame) < 3 or not math.isclose(weights[-1], weights[:-1].sum(), rel_tol=1e-9):
        return weights
    last = frame.iloc[-1]
    if not last.isna().any() and not all(_is_total(label) for label in last):
        return weights
    notify(
        f"the last row is skipped, as its count of {weights[-1]:,.10g} is the total of the others"
    )
    return np.r_[weights[:-1], 0.0]


def _is_total(label: Any) -> bool:
    return str(label).strip().casefold() in ("total", "grand total", "all", "sum")


def refuse_margins(name: Name, labels: Sequence[Name], counts: Array) -> None:
    for label, count in zip(labels, counts, strict=True):
        if _is_total(label) and len(labels) > 2 and math.isclose(2 * count, counts.sum()):
            raise DygraphError(
                f"level {label!r} of {name!r} is the total of the other levels, "
                "which would count everyone twice; remove the totals, or if it is a real "
                "level, rename it"
            )


def check_total(total: float) -> None:
    if total == 0:
        raise DygraphError("the table is empty: all its counts or weights are zero")
    if total > MAX_TOTAL_COUNT:
        raise DygraphError(
            f"the counts add up to {total:.3g}, over the limit of {MAX_TOTAL_COUNT:g}; "
            "check that they are counts of observations"
        )
