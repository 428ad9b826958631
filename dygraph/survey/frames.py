"""The frame: columns of equal length, which is what every source of data becomes.

A polars frame, a mapping or an array comes by way of pandas.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from dygraph.core.dataset import label_order
from dygraph.core.limits import MAX_LEVELS
from dygraph.core.types import Flags, Floats, Name
from dygraph.errors import DygraphError, examples, listing, notify, plural
from dygraph.survey.columns import Column, factorize


@dataclass(frozen=True, eq=False)
class Frame:
    columns: list[Column]
    counts: Floats | None = None  # of each row, if they come apart from the columns
    tabulated: bool = False  # the cells of a table, whose every column is a variable as it stands
    tool: str | None = None  # the survey tool that exported it, once `tidy_export` has looked
    person: Name | None = None  # the column in which that tool numbers people, who may recur

    def __post_init__(self) -> None:
        if not self.rows:
            raise DygraphError(
                f"the table is empty: it has no rows of {len(self.columns):,} columns"
            )
        taken = {str(name) for name in self.names}
        renamed = []
        seen: set[Name] = set()
        for position, column in enumerate(self.columns):
            if column.name in seen or str(column.name) in seen:
                name = next(
                    numbered for n in count(2) if (numbered := f"{column.name} ({n})") not in taken
                )
                self.columns[position] = replace(column, name=name)
                renamed.append(name)
                taken.add(name)
            seen |= {column.name, str(column.name)}
        if renamed:
            notify(f"{plural(len(renamed), 'repeated name')} made distinct: {examples(renamed)}")

    @property
    def rows(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    @property
    def names(self) -> list[Name]:
        return [column.name for column in self.columns]

    @property
    def groups(self) -> dict[Name, tuple[Name, ...]]:
        """The columns of each question that has several, unless a column has its name."""
        groups: dict[Name, list[Name]] = {}
        for column in self.columns:
            groups.setdefault(column.group, []).append(column.name)
        taken = {None, *self.names}
        return {name: tuple(parts) for name, parts in groups.items() if name not in taken}

    def on_rows(self, kept: Flags) -> Frame:
        columns = [column.on_rows(kept) for column in self.columns]
        counts = None if self.counts is None else self.counts[kept]
        return replace(self, columns=columns, counts=counts)


def from_pandas(
    frame: pd.DataFrame, counts: Floats | None = None, *, tabulated: bool = False
) -> Frame:
    """The caller's frame is left as it was.

    Its categoricals are the user's declarations, unless they only hold the cells of a table.
    """
    columns = []
    for name, (_, values) in zip(frame.columns.tolist(), frame.items(), strict=True):
        column = factorize(name, values)
        is_declared = isinstance(values.dtype, pd.CategoricalDtype) and not tabulated
        if is_declared and len(column.labels) <= MAX_LEVELS:  # or it could be no variable
            column = replace(column, declared=True)
        columns.append(column)
    return Frame(columns, counts, tabulated)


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
    if type(data).__module__.startswith("polars") and hasattr(data, "lazy"):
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
    if str(column.dtype).startswith("Enum"):
        return pd.Categorical(
            column.to_list(), categories=column.dtype.categories.to_list(), ordered=True
        )
    if str(column.dtype).startswith("Categorical"):  # its categories have no order
        categories = sorted(column.drop_nulls().unique().to_list(), key=label_order)
        return pd.Categorical(column.to_list(), categories=categories)
    return pd.Series(column.to_list(), dtype=object)
