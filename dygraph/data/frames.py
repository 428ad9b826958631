"""The door for data frames: choose columns, weigh rows, and settle missing values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dygraph._typing import Array, Name
from dygraph.data.columns import SCALE_POINTS, Column, factorize, objection, quantile_bins
from dygraph.data.observations import (
    MISSING,
    Observations,
    as_list,
    check_distinct,
    level_counts,
    locate,
)
from dygraph.data.weights import find_counts, read_weights, refuse_margins, without_total_row
from dygraph.errors import DygraphError, check_choice, check_whole, listing, notify
from dygraph.limits import MAX_LEVELS, MAX_VARIABLES

MISSING_RULES = ("available", "drop", "level", "error")


@dataclass(frozen=True)
class FrameOptions:
    """How to read a frame; see `learn_graph` for the fields."""

    counts: Any = None
    missing: str = "available"
    columns: Any = None
    exclude: Any = ()
    bins: int | Mapping[Any, int] | None = None
    na: Any = ()

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, MISSING_RULES)
        for bins in self.bins.values() if isinstance(self.bins, Mapping) else as_list(self.bins):
            if check_whole("bins", bins, 2) > MAX_LEVELS:
                raise DygraphError(f"bins must be at most {MAX_LEVELS}; got {bins}")
        if isinstance(self.bins, Sequence):
            raise DygraphError(f"bins must be a number or {{column: number}}; got {self.bins!r}")

    def chosen(self, names: Sequence[Name]) -> list[Name]:
        """The columns that `columns` and `exclude` leave."""
        wanted = names if self.columns is None else _split_commas(self.columns, names)
        kept = [names[at] for at in locate(wanted, names, "column")]
        check_distinct(kept, "columns")
        unwanted = self.excluded(names)
        return [name for name in kept if name not in unwanted]

    def na_by_column(self, names: Sequence[Name]) -> dict[Name, list[Any]]:
        if not isinstance(self.na, Mapping):
            return {name: list(self.na) for name in names}
        places = locate(self.na, names, "column in na")
        return {name: [] for name in names} | {
            names[at]: list(codes) for at, codes in zip(places, self.na.values(), strict=True)
        }

    def excluded(self, names: Sequence[Name]) -> set[Name]:
        return {
            names[at]
            for at in locate(_split_commas(self.exclude, names), names, "column to exclude")
        }


def missing_codes(na: Any) -> Any:
    if isinstance(na, Mapping):
        return {name: tuple(as_list(codes)) for name, codes in na.items()}
    return tuple(as_list(na))


def _split_commas(wanted: Any, names: Sequence[Name]) -> list[Any]:
    """Read "a,b" as two columns, unless one has that name."""
    return [
        part
        for item in as_list(wanted)
        for part in (item.split(",") if isinstance(item, str) and item not in names else [item])
    ]


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas view of a pandas or polars frame, a mapping of columns or a 2-D array."""
    if isinstance(data, pd.DataFrame):
        if data.index.name is not None and data.columns.name is not None and _is_crosstab(data):
            raise DygraphError(
                f"this looks like a crosstab of {data.index.name!r} by {data.columns.name!r}; pass "
                "Table.from_counts(data), or if rows are observations, "
                "data.rename_axis(columns=None)"
            )
        if isinstance(data.index, pd.MultiIndex) and data.shape[1] == 1:  # as from value_counts
            raise DygraphError("the variables are in the frame's index; pass data.reset_index()")
        return data
    if type(data).__module__.startswith("polars") and hasattr(data, "columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.lazy().collect()})
    if isinstance(data, Sequence) and not isinstance(data, str | bytes):
        lengths = {len(row) for row in data if isinstance(row, Sequence | np.ndarray)}
        if len(lengths) > 1:
            raise DygraphError(f"the rows differ in length: {listing(sorted(lengths))}")
    try:
        if isinstance(data, Mapping) or np.ndim(data) == 2:
            return pd.DataFrame(data)
    except ValueError as error:
        raise DygraphError(f"the data are not a table of rows and columns: {error}") from None
    raise DygraphError(
        "data must be a data frame, a 2-D array of observations, a Table or a file's path; "
        f"got {type(data).__name__} with {np.ndim(data)} dimensions"
    )


def _is_crosstab(frame: pd.DataFrame) -> bool:
    """Short, and all numbers that seldom repeat."""
    numeric = all(pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes)
    return numeric and len(frame) <= MAX_LEVELS and (frame.nunique() > len(frame) / 2).all()


def _from_polars(column: Any) -> Any:
    if column.dtype.is_numeric() and "128" not in str(column.dtype):
        return column.to_numpy()
    categories = (
        getattr(column.dtype, "categories", None) if str(column.dtype)[:4] == "Enum" else None
    )
    if categories is None:
        return pd.Series(column.to_list(), dtype=object)
    return pd.Categorical(column.to_list(), categories=categories.to_list())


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
    observed = _settle_missing(observed, options.missing)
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


def _settle_missing(data: Observations, rule: str) -> Observations:
    # An empty column is set aside by the pipeline; it must not cost the others their rows.
    partial = [at for at, labels in enumerate(data.levels) if labels and MISSING in data.codes[at]]
    if rule == "error":
        gaps = [name for name, row in zip(data.names, data.codes, strict=True) if MISSING in row]
        if gaps:
            raise DygraphError(
                f"values are missing in {listing(gaps)}; "
                "fill them in, or set --missing to available, drop or level"
            )
    if rule == "level":
        levels = list(data.levels)
        for at in partial:
            label = "(missing)"
            while label in levels[at]:
                label = f"({label})"
            data.codes[at][data.codes[at] == MISSING] = len(levels[at])
            levels[at] += (label,)
        names = tuple(data.names[at] for at in partial)
        return replace(data, levels=tuple(levels)).noting(missing_as_level=names)
    partial = [at for at in partial if len(data.levels[at]) > 1]
    if rule == "drop" and partial:
        complete = np.ones(len(data.weights), dtype=np.bool_)
        for at in partial:
            complete &= data.codes[at] != MISSING
        if not complete.any():
            raise DygraphError(
                "no row is complete, so --missing drop leaves nothing; use --missing available"
            )
        dropped = float(data.weights[~complete].sum())
        notify(f"{dropped:,.10g} of {data.weights.sum():,.10g} rows are incomplete and dropped")
        return data.reweighted(data.weights * complete).noting(dropped=dropped)
    return data
