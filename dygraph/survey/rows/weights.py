"""Read and check the weight of each row."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dygraph.core.dataset import Dataset, level_counts
from dygraph.core.design import effective_weights
from dygraph.core.limits import check_total
from dygraph.core.origin import Origin
from dygraph.core.spelling import is_total, is_total_row, refuse_margins
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError, caution, notify, option
from dygraph.survey.frame.columns import Column
from dygraph.survey.frame.frames import Frame
from dygraph.survey.specs import ColumnSpec


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """The rows that count, in which the values that the user calls missing are missing."""

    variables: list[Column]
    clusters: Column | None
    strata: Column | None
    people: Floats  # (rows,) how many each row stands for
    sampling_weights: Floats | None  # (rows,) the sampling weight of each of them

    @property
    def weights(self) -> Floats:
        return self.people if self.sampling_weights is None else self.people * self.sampling_weights


def weighted_rows(
    frame: Frame, origin: Origin, specs: Mapping[Name, ColumnSpec], *, skip_total: bool
) -> WeightedRows:
    """This precedes levels, as quantiles need weights.

    With `skip_total`, a last row whose count is the sum of the others does not count.
    """
    by_name = dict(zip(frame.names, frame.columns, strict=True))
    people = np.ones(frame.rows) if frame.counts is None else frame.counts
    sampling = None
    for name in origin.named("counts"):
        counts = read_weights(by_name[name], f"column {name!r}")
        if skip_total:
            variables = [by_name[variable] for variable in origin.named("variable")]
            counts = without_total_row(variables, counts)
        people = people * counts
    for name in origin.named("weights"):
        sampling = read_weights(by_name[name], f"column {name!r}", "weight")
        if dropped := people[sampling == 0].sum():
            notify(f"rows with a weight of 0 are dropped: {dropped:,.10g}")
        people = people * (sampling > 0)
        check_total(float(people.sum()))
    kept = people > 0

    def columns(role: str) -> list[Column]:
        named = [by_name[name] for name in origin.named(role)]
        counted = named if kept.all() else [column.on_rows(kept) for column in named]
        return [column.without(specs[column.name].na) for column in counted]

    sampling_weights = None
    if sampling is not None and np.ptp(sampling[kept]):
        sampling_weights = effective_weights(sampling[kept], people[kept])
    return WeightedRows(
        variables=columns("variable"),
        clusters=next(iter(columns("clusters")), None),
        strata=next(iter(columns("strata")), None),
        people=people[kept],
        sampling_weights=sampling_weights,
    )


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


def without_total_row(columns: list[Column], weights: Floats) -> Floats:
    """Give no weight to a last row that adds up the others and belongs to no cell."""
    if len(weights) < 3 or not math.isclose(weights[-1], weights[:-1].sum(), rel_tol=1e-9):
        return weights
    if not is_total_row([column.label_in(-1) for column in columns], adds_up=True):
        return weights
    notify(
        f"the last row is skipped, as its count of {weights[-1]:,.10g} is the total of the others"
    )
    return np.r_[weights[:-1], 0.0]


def refuse_totals(data: Dataset) -> None:
    """In a frequency table, a level such as "Total" may hold the margin of the others."""
    if data.origin.counts is None:
        return
    for name, labels, codes in zip(data.names, data.levels, data.codes, strict=True):
        if any(map(is_total, labels)):
            refuse_margins(name, labels, level_counts(codes, data.people, len(labels)))
