"""Read and check the weight of each row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dygraph._runtime.limits import MAX_TOTAL_COUNT
from dygraph._runtime.types import Array, Name
from dygraph.data.frame.columns import Column
from dygraph.errors import DygraphError, notify, option


def read_weights(column: Column, what: str, noun: str = "count") -> Array:
    if column.fault:
        raise DygraphError(f"{what} {column.fault}")
    if column.typed is not None and column.typed.doubtful:
        comma, number = option("decimal", ","), f"in {what}, {column.typed.doubtful!r}"
        if column.typed.decimal is None:
            raise DygraphError(
                f"{number} could have a decimal mark or a thousands separator; "
                f"pass {comma} or {option('decimal', '.')}"
            )
        if noun == "count":
            notify(f"{number} is read as a fraction; if not, pass {comma}")
    weights = column.values()
    bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        value = [*column.labels, None][column.codes[bad[0]]]
        fault = f"a missing {noun}" if value is None else f"the {noun} {value!r}"
        fault = f"a negative {noun}, {value!r}," if weights[bad[0]] < 0 else fault
        raise DygraphError(
            f"{what} has {fault} in row {bad[0] + 1:,}; {noun}s must be finite numbers, 0 or more"
        )
    check_total(float(weights.sum() if noun == "count" else weights.any()))
    return weights


def effective_units(weights: Array, people: Array) -> Array:
    """Sampling weights scaled so that all people's add up to Kish's effective sample size."""
    # Single precision, so that weights on another scale round to the same numbers.
    relative = (weights / weights.max()).astype(np.float32).astype(float)
    return relative * np.float32((people @ relative) / (people @ relative**2))


def without_total_row(columns: list[Column], weights: Array) -> Array:
    """Give no weight to a last row that adds up the others and belongs to no cell."""
    if len(weights) < 3 or not math.isclose(weights[-1], weights[:-1].sum(), rel_tol=1e-9):
        return weights
    if all(own.codes[-1] >= 0 for own in columns) and not all(
        _is_total(own.labels[own.codes[-1]]) for own in columns
    ):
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
