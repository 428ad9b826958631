"""Code the columns that are held fixed without being variables.

Each distinct value is a level, with effects of its own. A measurement has too many values for
that, so it is cut at its quantiles into sqrt(people) bins. What those leave of its influence stays
small beside the sampling error, however large the sample.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dygraph.core.dataset import Dataset
from dygraph.core.limits import SCALE_POINTS
from dygraph.core.types import Floats, Integers, Name
from dygraph.errors import DygraphError, argument, caution, notify
from dygraph.survey.columns import Column
from dygraph.survey.rows.clusters import is_person_identifier, label_ranks
from dygraph.survey.specs import ColumnSpec

LEAST_ROWS = 10  # of a typical level; with fewer, its own effects take up much of what it shows


def with_adjusted(
    observed: Dataset, columns: Sequence[Column], specs: Mapping[Name, ColumnSpec]
) -> Dataset:
    """The columns are on the rows of `observed`."""
    if not columns:
        return observed
    columns = sorted(columns, key=lambda column: str(column.name))
    adjusted = {}
    labels = {}
    amounts = dict(observed.amounts)
    for column in columns:
        adjusted[column.name] = codes = _codes(observed, column, specs[column.name])
        # A bin goes by one of its labels.
        of_level = np.full(codes.max() + 1, len(column.labels))
        np.minimum.at(of_level, codes, column.codes)
        or_blank = (*column.labels, None)
        labels[column.name] = tuple(or_blank[level] for level in of_level)
        if _holds_amounts(observed, column):
            amounts[column.name] = column.values()
    return replace(observed, adjusted=adjusted, adjusted_labels=labels, amounts=amounts)


def _codes(observed: Dataset, column: Column, spec: ColumnSpec) -> Integers:
    """(rows,) from 0. Blanks are one more level."""
    where = f"column {column.name!r}, in {argument('adjust')},"
    if column.fault:
        raise DygraphError(f"{where} {column.fault}")
    if blanks := observed.people[column.codes < 0].sum():
        caution(f"{where} is blank in {blanks:,.10g} rows, which are held fixed as one more level")
    if observed.clusters is not None and column.name == observed.origin.column("clusters"):
        return observed.clusters.astype(np.int32)  # their labels may recur in other strata

    bins = spec.bins
    too_many = len(column.labels) > observed.people.sum() / LEAST_ROWS
    if bins is None and too_many and _holds_amounts(observed, column):
        bins = math.ceil(math.sqrt(observed.people.sum()))
        notify(
            f"{where} is cut into {bins:,} bins; if its numbers only name people or places, "
            f"pass it as {argument('clusters')} too"
        )
    codes = label_ranks(column) if bins is None else _bins(column.values(), observed.weights, bins)
    return np.unique(codes, return_inverse=True)[1].astype(np.int32)


def _holds_amounts(observed: Dataset, column: Column) -> bool:
    if column.declared or np.isnan(column.numbers).any():
        return False
    if observed.origin.roles[column.name].role != "adjusted":
        return False
    if is_person_identifier(column, observed.people):
        return False
    return len(column.labels) > SCALE_POINTS


def _bins(values: Floats, weights: Floats, bins: int) -> Integers:
    """Equal values share the bin of their middle rank. What is no number gets -1."""
    known = ~np.isnan(values)
    _, ranks = np.unique(values[known], return_inverse=True)
    masses = np.bincount(ranks, weights[known])
    middles = (np.cumsum(masses) - masses / 2) / masses.sum()
    codes = np.full(len(values), -1)
    codes[known] = np.floor(middles * bins + 1e-9)[ranks]
    return codes


def check_adjusted(observed: Dataset) -> None:
    """Links are learned from the rows that share a level, so there must be enough of those."""
    for name, codes in observed.adjusted.items():
        sizes = np.bincount(codes, observed.people)
        if sizes.max() < 2:
            raise DygraphError(
                f"no two rows share a value of {name!r}, in {argument('adjust')}, so nothing is "
                "left to learn from"
            )
        typical = float(np.median(sizes[sizes > 0]))
        if typical < LEAST_ROWS:
            caution(
                f"a typical value of {name!r} has {typical:.3g} rows, and {argument('adjust')} "
                f"needs about {LEAST_ROWS}; with fewer, links are missed and their sizes are rough"
            )
