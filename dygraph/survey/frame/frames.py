"""The frame: columns of equal length, which is what every source of data becomes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count

import pandas as pd

from dygraph.core.types import Flags, Floats, Name
from dygraph.errors import DygraphError, examples, notify, plural
from dygraph.survey.frame.columns import Column, factorize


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
        columns.append(replace(column, declared=True) if is_declared else column)
    return Frame(columns, counts, tabulated)
