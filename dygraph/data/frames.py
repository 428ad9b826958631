"""The frame: columns of equal length, which is what every source of data becomes."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from dygraph._runtime.types import Array, Name
from dygraph.data.columns import Column, factorize
from dygraph.data.observations import check_distinct
from dygraph.errors import DygraphError


@dataclass(frozen=True, eq=False)
class Frame:
    columns: list[Column]
    counts: Array | None = None  # of each row, if they come apart from the columns

    def __post_init__(self) -> None:
        if not self.rows:
            raise DygraphError(
                f"the table is empty: it has no rows of {len(self.columns):,} columns"
            )
        check_distinct(self.names, "column names")

    @property
    def rows(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    @property
    def names(self) -> list[Name]:
        return [column.name for column in self.columns]


def from_pandas(frame: pd.DataFrame, counts: Array | None = None) -> Frame:
    """The caller's frame is left as it was."""
    names = frame.columns.tolist()
    return Frame([factorize(name, frame.iloc[:, at]) for at, name in enumerate(names)], counts)
