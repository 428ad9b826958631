"""Read and check the weight of each row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dygraph._runtime.limits import MAX_TOTAL_COUNT
from dygraph._runtime.types import Floats, Name
from dygraph.data.frame.columns import Column
from dygraph.data.frame.frames import Frame
from dygraph.data.frame.totals import is_total, is_total_row
from dygraph.data.origin import Origin
from dygraph.errors import DygraphError, caution, notify, option


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that count."""

    columns: dict[Name, Column]  # the variables, clusters and strata
    people: Floats  # (rows,) how many each row stands for
    units: Floats | None  # (rows,) the sampling weight of each of them

    @property
    def weights(self) -> Floats:
        return self.people if self.units is None else self.people * self.units


def weighted_rows(frame: Frame, origin: Origin) -> Rows:
    """This precedes levels, as quantiles need weights."""
    by_name = dict(zip(frame.names, frame.columns, strict=True))
    used = origin.named("variable") + origin.named("clusters") + origin.named("strata")
    people = np.ones(frame.rows) if frame.counts is None else frame.counts
    sampling = None
    for name in origin.named("counts"):
        counts = read_weights(by_name[name], f"column {name!r}")
        variables = [by_name[own] for own in origin.named("variable")]
        people = people * without_total_row(variables, counts)
    for name in origin.named("weights"):
        sampling = read_weights(by_name[name], f"column {name!r}", "weight")
        if dropped := people[sampling == 0].sum():
            notify(f"rows with a weight of 0 are dropped: {dropped:,.10g}")
        people = people * (sampling > 0)
        check_total(float(people.sum()))
    kept = people > 0
    columns = {name: by_name[name] if kept.all() else by_name[name].on_rows(kept) for name in used}
    if sampling is None or not np.ptp(sampling[kept]):
        return Rows(columns, people[kept], None)
    return Rows(columns, people[kept], effective_units(sampling[kept], people[kept]))


def read_weights(column: Column, what: str, noun: str = "count") -> Floats:
    if column.fault:
        raise DygraphError(f"{what} {column.fault}")
    if column.typed is not None and column.typed.doubtful:
        comma = option("decimal", ",")
        number = f"in {what}, {column.typed.doubtful!r}"
        if column.typed.decimal is None:
            raise DygraphError(
                f"{number} could have a decimal mark or a thousands separator; "
                f"pass {comma} or {option('decimal', '.')}"
            )
        if noun == "count":
            caution(f"{number} is read as a fraction; if not, pass {comma}")
    weights = column.values()
    bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        value = column.label_in(bad[0])
        if value is None:
            fault = f"a missing {noun}"
        elif weights[bad[0]] < 0:
            fault = f"a negative {noun}, {value!r},"
        else:
            fault = f"the {noun} {value!r}"
        raise DygraphError(
            f"{what} has {fault} in row {bad[0] + 1:,}; {noun}s must be finite numbers, 0 or more"
        )
    check_total(float(weights.sum() if noun == "count" else weights.any()))
    return weights


def effective_units(weights: Floats, people: Floats) -> Floats:
    """Sampling weights scaled so that all people's add up to Kish's effective sample size."""
    # Single precision, so that weights on another scale round to the same numbers.
    relative = (weights / weights.max()).astype(np.float32).astype(float)
    return relative * np.float32((people @ relative) / (people @ relative**2))


def without_total_row(columns: list[Column], weights: Floats) -> Floats:
    """Give no weight to a last row that adds up the others and belongs to no cell."""
    if len(weights) < 3 or not math.isclose(weights[-1], weights[:-1].sum(), rel_tol=1e-9):
        return weights
    if not is_total_row([own.label_in(-1) for own in columns], adds_up=True):
        return weights
    notify(
        f"the last row is skipped, as its count of {weights[-1]:,.10g} is the total of the others"
    )
    return np.r_[weights[:-1], 0.0]


def refuse_margins(name: Name, labels: Sequence[Name], counts: Floats) -> None:
    for label, count in zip(labels, counts, strict=True):
        if is_total(label) and len(labels) > 2 and math.isclose(2 * count, counts.sum()):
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
