"""The door for data frames: choose columns, weigh rows and encode the values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dygraph._runtime.limits import MAX_LEVELS, MAX_VARIABLES
from dygraph._runtime.types import Array, Name
from dygraph.data.columns import SCALE_POINTS, Column, factorize, objection, quantile_bins
from dygraph.data.missing import settle_missing
from dygraph.data.observations import (
    Observations,
    check_distinct,
    level_counts,
    locate,
)
from dygraph.data.options import FrameOptions
from dygraph.data.weights import find_counts, read_weights, refuse_margins, without_total_row
from dygraph.errors import DygraphError, listing, notify


def observe(
    frame: pd.DataFrame, options: FrameOptions, weights: Array | None = None
) -> Observations:
    """Validate and encode a frame, which is left as it was."""
    if frame.empty:
        raise DygraphError(
            f"the table is empty: it has {len(frame):,} rows and {frame.shape[1]:,} columns"
        )
    names = frame.columns.tolist()
    check_distinct(names, "column names")
    chosen = options.chosen(names)
    counts = None
    if weights is None:
        wanted = set() if options.columns is None else set(chosen)
        counts = find_counts(frame, options.counts, wanted, options.excluded(names))
        chosen = [name for name in chosen if counts is None or name != counts]
        weights = np.ones(len(frame))
        if counts is not None:
            weights = read_weights(frame[counts], f"column {counts!r}")
    if not chosen:
        raise DygraphError("no columns are left to use as variables")
    if len(chosen) > MAX_VARIABLES:
        raise DygraphError(
            f"the data have {len(chosen):,} variables, over the limit of {MAX_VARIABLES:,}; "
            "choose some with --columns, or check that rows are observations"
        )
    frame = frame[chosen]
    if counts is not None:
        weights = without_total_row(frame, weights)
    if not weights.all():
        frame, weights = frame[weights > 0], weights[weights > 0]
    observed = _encode(frame, weights, options, options.na_by_column(names))
    if counts is not None:
        for name, labels, codes in zip(
            observed.names, observed.levels, observed.codes, strict=True
        ):
            refuse_margins(name, labels, level_counts(codes, weights, len(labels)))
    observed = settle_missing(observed, options.missing)
    used = {*chosen, counts}
    return observed.noting(counts=counts, unused=tuple(n for n in names if n not in used))


def _encode(
    frame: pd.DataFrame, weights: Array, options: FrameOptions, na: Mapping[Name, list[Any]]
) -> Observations:
    names = frame.columns.tolist()
    named_bins = {}
    if isinstance(options.bins, Mapping):
        positions = locate(options.bins, names, "column in bins")
        named_bins = dict(zip(positions, options.bins.values(), strict=True))
    codes = np.empty((len(names), len(frame)), dtype=np.uint8)
    levels, objections, cuts = [], [], {}
    for at, name in enumerate(names):
        column = factorize(name, frame.iloc[:, at], na[name])
        if at in named_bins:
            column = _bin(column, weights, named_bins[at])
        elif isinstance(options.bins, int | np.integer) and _wants_bins(column, weights):
            column = _bin(column, weights, int(options.bins))
        if column.cuts is not None:
            cuts[name] = (column.cuts, column.labels)
        if reason := objection(column, weights):
            objections.append((name, reason))
        elif len(set(map(str, column.labels))) < len(column.labels):
            notify(f"column {name!r} has the same value as text and as a number; they stay apart")
        codes[at] = column.compact_codes()
        levels.append(tuple(column.labels[: MAX_LEVELS + 1]))
    if objections:
        others = [name for name, _ in objections[1:]]
        more = f". The same goes for {listing(others, 20)}" if others else ""
        raise DygraphError(objections[0][1] + more)
    return Observations(tuple(names), tuple(levels), codes, weights).noting(cuts=cuts)


def _wants_bins(column: Column, weights: Array) -> bool:
    many = len(column.labels) > SCALE_POINTS or objection(column, weights) is not None
    return many and len(column.non_numbers()) <= len(column.labels) / 5


def _bin(column: Column, weights: Array, bins: int) -> Column:
    if not column.numeric:
        if strays := column.non_numbers():
            raise DygraphError(
                f"column {column.name!r} cannot be binned, as it holds {listing(strays, 4)}; "
                "recode those, name them with --na, or choose columns with --bins COLUMN=N"
            )
        column = replace(column, labels=[float(label) for label in column.labels])
    if len(column.labels) <= bins:
        return column
    binned = quantile_bins(column, weights, bins)
    notify(f"column {column.name!r} is cut into quantile bins: {listing(binned.labels)}")
    return binned
