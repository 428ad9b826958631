"""The one door for data, shared by the library and all commands."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dygraph import datasets
from dygraph.api.types import (
    CodebookLike,
    CountsColumn,
    Data,
    Observations,
    Ordering,
    WeightsColumn,
)
from dygraph.core.dataset import Baseline, Dataset, as_list, baseline_for, check_baseline
from dygraph.core.origin import by_part
from dygraph.core.types import Name
from dygraph.errors import DygraphError
from dygraph.io.codebooks import read_codebook
from dygraph.io.files import DataFile, read_file
from dygraph.marginal.table import Table, occupied_cells, tabulate
from dygraph.survey.frames import Frame, as_frame, from_pandas
from dygraph.survey.layouts.door import Door, without_counts
from dygraph.survey.observe import observe
from dygraph.survey.options import FrameOptions, count_columns, missing_codes, ordering


def reading_options(
    *,
    counts: CountsColumn = None,
    missing: str = "available",
    columns: Iterable[Name] | None = None,
    exclude: Iterable[Name] = (),
    bins: int | Mapping[Any, int] | None = None,
    na: Iterable[Any] | Mapping[Any, Any] = (),
    ordered: Ordering = "auto",
    weights: WeightsColumn = None,
    strict: bool = False,
    guess: bool = True,
    clusters: Name | None = None,
    strata: Name | None = None,
    adjust: Iterable[Name] = (),
    screen: bool = False,
    codebook: CodebookLike = None,
) -> FrameOptions:
    """The options of `learn_graph` that say how to read, in the form that a result stores."""
    return FrameOptions(
        counts=count_columns(counts),
        missing=missing,
        columns=None if columns is None else tuple(as_list(columns)),
        exclude=tuple(as_list(exclude)),
        bins=bins,
        na=missing_codes(na),
        ordered=ordering(ordered),
        weights=weights,
        strict=strict,
        guess=guess,
        clusters=clusters,
        strata=strata,
        adjust=tuple(as_list(adjust)),
        screen=screen,
        codebook=read_codebook(codebook),
    )


def load(data: Data | Frame, options: FrameOptions) -> Dataset:
    if isinstance(data, np.ndarray) and data.ndim > 2:
        data = Table.from_counts(data)
    if isinstance(data, Table):
        if options.counts is not None and options.counts is not False:
            raise DygraphError(f"a Table holds its own counts; leave out counts={options.counts!r}")
        data = from_pandas(*occupied_cells(data), tabulated=True)
    if isinstance(data, str | os.PathLike):
        data = DataFile(data)
    if isinstance(data, DataFile) and datasets._is_bundled(data.path) and options.counts is None:
        options = replace(options, counts=datasets._COUNTS[str(data.path)])
    frame = observed_rows(data, options)
    observed = observe(frame, without_counts(options) if frame.tabulated else options)
    if not isinstance(data, DataFile):
        return observed
    return observed.noting(files=(os.path.realpath(os.path.expanduser(_located(data).path)),))


def observed_rows(data: Observations | Frame, options: FrameOptions) -> Frame:
    """A row for each observation, or for each cell with its count, whatever the layout was."""
    door = Door.of(options)
    if isinstance(data, str | os.PathLike | DataFile):
        file = data if isinstance(data, DataFile) else DataFile(data)
        return door.from_rows(read_file(_located(file), not options.guess, door))
    if (table := door.from_index(data)) is not None:
        return table
    frame = any_frame(data)
    return door.from_frame(frame) or door.from_rows(frame)


def any_frame(data: Observations | Frame) -> Frame:
    if isinstance(data, str | os.PathLike | DataFile):
        return read_file(_located(data if isinstance(data, DataFile) else DataFile(data)))
    return data if isinstance(data, Frame) else from_pandas(as_frame(data))


def _located(file: DataFile) -> DataFile:
    return DataFile(datasets._path(str(file.path))) if datasets._is_bundled(file.path) else file


def default_baseline(data: Data) -> Baseline:
    """The baseline that applies when none is asked for."""
    if not isinstance(data, Table):
        return "modal"
    occupied = (
        np.take(data.counts, labels.index(level), axis).any()
        for axis, (labels, level) in enumerate(zip(data.levels, data.baseline, strict=True))
    )
    pairs = zip(data.variables, data.baseline, occupied, strict=True)
    return {name: level for name, level, seen in pairs if seen}


def contingency_table(
    data: Data,
    variables: Iterable[Name] | None = None,
    *,
    counts: CountsColumn = None,
    baseline: Baseline | None = None,
    missing: str = "available",
    bins: int | Mapping[Any, int] | None = None,
    na: Iterable[Any] | Mapping[Any, Any] = (),
    weights: WeightsColumn = None,
    guess: bool = True,
) -> Table:
    """Count the marginal table of some variables.

    Levels that never occur are left out. So are rows with a missing value in one of the variables,
    with a warning, unless `missing` says otherwise.

    Parameters
    ----------
    data
        The observations, in any form that `learn_graph` takes.
    variables
        The table's axes, in order. The default is every column that is read as a variable.
    counts, baseline, missing, bins, na, weights, guess
        How to read the data and choose the reference levels, as for `learn_graph`.

    Returns
    -------
    Table
        The counts, with one labelled axis for each variable.

    Examples
    --------
    >>> import dygraph
    >>> table = dygraph.contingency_table("rochdale", ["Age", "Child"])
    >>> table
    <Table of 665 observations (Age: 2, Child: 2)>
    >>> table.levels
    (('<38', '>38'), ('no', 'yes'))
    """
    baseline = default_baseline(data) if baseline is None else baseline
    check_baseline(baseline)
    options = reading_options(
        counts=counts,
        missing=missing,
        columns=variables,
        bins=bins,
        na=na,
        weights=weights,
        guess=guess,
    )
    observed = load(data, replace(options, clusters=False, literal=True))
    if isinstance(baseline, Mapping):
        baseline = baseline_for(
            by_part(baseline, observed.origin.groups), observed.names, observed.origin.unused
        )
    return tabulate(observed, baseline)
