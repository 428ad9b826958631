"""Bring any table of observations into a pandas frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dygraph.core.dataset import label_order
from dygraph.core.limits import MAX_LEVELS
from dygraph.errors import DygraphError, listing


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
