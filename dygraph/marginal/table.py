"""A dense contingency table with labelled axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dygraph.core.dataset import (
    Baseline,
    Dataset,
    check_distinct,
    choose_baselines,
    complete_rows,
    level_counts,
)
from dygraph.core.html import MOST_ROWS, frames_html
from dygraph.core.limits import MAX_LEVELS, MAX_TABLE_CELLS, check_cells, check_total
from dygraph.core.spelling import refuse_margins
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError, listing, notify


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Counts with one axis for each variable. Make one with `from_counts` or `contingency_table`.

    Attributes
    ----------
    counts : numpy.ndarray
        The counts, read-only, with axes and levels in the order in which they were given.
    variables : tuple
        The name of each axis.
    levels : tuple of tuples
        The labels along each axis.
    baseline : tuple
        The label of each axis's reference level.
    """

    counts: Floats
    variables: tuple[Name, ...]
    levels: tuple[tuple[Name, ...], ...]
    baseline: tuple[Name, ...]

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        *,
        baseline: Baseline = "modal",
        variables: Sequence[Name] | None = None,
        levels: Sequence[Sequence[Name]] | None = None,
    ) -> Table:
        """Make a table from a copy of a dense array.

        Parameters
        ----------
        counts
            An array with one axis for each variable, of numbers that are 0 or more. A two-way
            `pandas.crosstab` brings its own names and labels.
        baseline
            Each variable's reference level: "modal", "first" or ``{variable: level}``.
        variables
            The name of each axis. The default is 0, 1, ...
        levels
            The labels along each axis. The default is 0, 1, ...

        Returns
        -------
        Table
            The labelled counts.

        Examples
        --------
        >>> from dygraph import Table
        >>> table = Table.from_counts(
        ...     [[30, 10], [15, 45]], variables=["smokes", "coughs"], levels=[["no", "yes"]] * 2
        ... )
        >>> table
        <Table of 100 observations (smokes: 2, coughs: 2)>
        >>> table.baseline
        ('yes', 'yes')
        """
        if isinstance(counts, pd.DataFrame):
            axes = (counts.index, counts.columns)
            levels = [axis.tolist() for axis in axes] if levels is None else levels
            if variables is None and all(axis.name is not None for axis in axes):
                variables = [axis.name for axis in axes]
        array = _checked_counts(counts)
        names = tuple(range(array.ndim) if variables is None else variables)
        labels = tuple(map(tuple, map(range, array.shape) if levels is None else levels))
        if len(names) != array.ndim or tuple(map(len, labels)) != array.shape:
            raise DygraphError(
                f"the counts have shape {array.shape}, but there are {len(names)} variables "
                f"and the levels have shape {tuple(map(len, labels))}"
            )
        check_distinct(names, "variables")
        for name, axis_labels in zip(names, labels, strict=True):
            check_distinct(axis_labels, f"levels of {name!r}")
        margins = [_margin(array, axis) for axis in range(array.ndim)]
        for name, axis_labels, margin in zip(names, labels, margins, strict=True):
            refuse_margins(name, axis_labels, margin)
        chosen = choose_baselines(names, labels, margins, baseline)
        baselines = tuple(
            axis_labels[level] for axis_labels, level in zip(labels, chosen, strict=True)
        )
        return cls(array, names, labels, baselines)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of levels of each variable."""
        return self.counts.shape

    @property
    def total(self) -> float:
        """The sum of the counts."""
        return float(self.counts.sum())

    def to_frame(self, counts: Name = "count") -> pd.DataFrame:
        """Convert the table to a data frame of frequencies.

        Parameters
        ----------
        counts
            The name to give the frequency column.

        Returns
        -------
        pandas.DataFrame
            A row for each cell, empty ones included, and a categorical column for each variable.
        """
        check_distinct([*self.variables, counts], "column names")
        cells = np.indices(self.shape, dtype=np.int32).reshape(len(self.shape), -1)
        columns = {
            name: pd.Categorical.from_codes(codes, list(labels))
            for name, codes, labels in zip(self.variables, cells, self.levels, strict=True)
        }
        return pd.DataFrame(columns | {counts: self.counts.ravel()})

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {n}" for name, n in zip(self.variables, self.shape, strict=True))
        return f"<Table of {self.total:,.10g} observations ({axes})>"

    def _repr_html_(self) -> str:
        """A flat table, with the last variable across. Only the first rows are built."""
        *down, across = self.levels
        rows = list(islice(product(*down), MOST_ROWS))
        counts = self.counts.reshape(-1, len(across))
        index = pd.MultiIndex.from_tuples(rows, names=self.variables[:-1]) if down else ["count"]
        columns = pd.Index(list(across), name=self.variables[-1], tupleize_cols=False)
        more = [f"... and {len(counts) - len(rows):,} more rows"] if len(counts) > len(rows) else []
        frame = pd.DataFrame(counts[: len(rows)], index, columns)
        return frames_html({repr(self)[1:-1]: frame}, more)


def _margin(array: Floats, axis: int) -> Floats:
    before = int(np.prod(array.shape[:axis]))
    return np.einsum("ijk->j", array.reshape(before, array.shape[axis], -1))


def _checked_counts(counts: ArrayLike) -> Floats:
    if isinstance(counts, np.ndarray):
        check_cells(range(counts.ndim), counts.shape, MAX_TABLE_CELLS, "use fewer variables")
    try:
        array = np.array(counts, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise DygraphError(f"counts must be an array of numbers: {error}") from None
    if array.ndim == 0 or array.size == 0:
        raise DygraphError(f"the table is empty: its counts have shape {array.shape}")
    bad = ~np.isfinite(array) | (array < 0)
    if bad.any():
        cell = tuple(int(level) for level in np.unravel_index(bad.argmax(), array.shape))
        fault = "a negative count" if array[cell] < 0 else "a count that is not finite"
        raise DygraphError(f"cell {cell} has {fault}, {array[cell]:g}; counts must be 0 or more")
    check_total(float(array.sum()))
    array.flags.writeable = False
    return array


def tabulate(data: Dataset, baseline: Baseline) -> Table:
    """Count the rows that are complete. Baselines come from all rows, as in `learn_graph`."""
    shape = tuple(map(len, data.levels))
    cells = check_cells(data.names, shape, MAX_TABLE_CELLS, "use fewer variables or group levels")
    index = np.zeros(len(data.weights), dtype=np.int64)
    for codes, size in zip(data.codes, shape, strict=True):
        index = index * size + codes
    complete = complete_rows(data.codes, len(data.weights))
    if not complete.any():
        raise DygraphError(f"the table is empty: no row is complete for {listing(data.names)}")
    counts = np.bincount(index[complete], data.weights[complete], cells).reshape(shape)
    if not complete.all():
        notify(f"the table uses {counts.sum():,.10g} complete rows of {data.weights.sum():,.10g}")
    margins = [level_counts(c, data.weights, n) for c, n in zip(data.codes, shape, strict=True)]
    chosen = choose_baselines(data.names, data.levels, margins, baseline)
    labels = tuple(
        axis_labels[level] for axis_labels, level in zip(data.levels, chosen, strict=True)
    )
    return Table(_checked_counts(counts), data.names, data.levels, labels)


def occupied_cells(table: Table) -> tuple[pd.DataFrame, Floats]:
    """The table as weighted rows."""
    if max(table.shape) > MAX_LEVELS:
        name = table.variables[int(np.argmax(table.shape))]
        raise DygraphError(
            f"variable {name!r} has {max(table.shape):,} levels, over the limit of {MAX_LEVELS}; "
            "group its levels"
        )
    occupied = np.flatnonzero(table.counts)
    columns = {}
    rest = occupied
    for name, labels in zip(table.variables[::-1], table.levels[::-1], strict=True):
        rest, codes = np.divmod(rest, len(labels))
        columns[name] = pd.Categorical.from_codes(codes, list(labels))
    return pd.DataFrame(dict(reversed(columns.items()))), table.counts.ravel()[occupied]
