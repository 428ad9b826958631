"""The one door for data, shared by the library and all commands."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dygraph import datasets
from dygraph._runtime.types import Name
from dygraph.data.convert import as_frame
from dygraph.data.frames import Frame, from_pandas
from dygraph.data.observations import Baseline, Observations, as_list, baseline_for, check_baseline
from dygraph.data.observe import observe
from dygraph.data.options import FrameOptions, missing_codes
from dygraph.errors import DygraphError
from dygraph.readers.files import DataFile, read_file
from dygraph.tables.table import Table, occupied_cells, tabulate


def load(data: Any, options: FrameOptions) -> Observations:
    if isinstance(data, np.ndarray) and data.ndim > 2:
        data = Table.from_counts(data)
    if isinstance(data, Table):
        if options.counts is not None and options.counts is not False:
            raise DygraphError(f"a Table holds its own counts; leave out counts={options.counts!r}")
        data = from_pandas(*occupied_cells(data))
    if isinstance(data, str | os.PathLike):
        data = DataFile(data)
    if not isinstance(data, DataFile):
        return observe(data if isinstance(data, Frame) else from_pandas(as_frame(data)), options)
    if datasets._is_bundled(data.path):
        data = DataFile(datasets._path(str(data.path)))
        options = replace(options, counts="count" if options.counts is None else options.counts)
    observed = observe(read_file(data), options)
    return observed.noting(files=(os.path.realpath(os.path.expanduser(data.path)),))


def own_baseline(data: Any) -> Baseline:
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
    data: Any,
    variables: Iterable[Name] | None = None,
    *,
    counts: Any = None,
    baseline: Baseline | None = None,
    missing: str = "available",
    bins: int | Mapping[Any, int] | None = None,
    na: Iterable[Any] | Mapping[Any, Any] = (),
) -> Table:
    """Count the marginal table of `variables` (by default all), with axes in their order.

    `data` and the options are those of `learn_graph`. Levels that never occur are left out, and
    so, with a warning, are rows with a missing value in one of the variables.
    """
    baseline = own_baseline(data) if baseline is None else baseline
    check_baseline(baseline)
    wanted = None if variables is None else as_list(variables)
    observed = load(data, FrameOptions(counts, missing, wanted, (), bins, missing_codes(na), False))
    if isinstance(baseline, Mapping):
        baseline = baseline_for(baseline, observed.names, observed.origin.unused)
    return tabulate(observed, baseline)
