"""From a frame to a `Dataset`, either as given or with guesses about what its cells mean.

Each step reads only what the earlier ones decided.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dygraph.core.dataset import Dataset
from dygraph.core.origin import Origin, Role
from dygraph.core.types import Name
from dygraph.survey.answers.doubts import report_bins, report_levels
from dygraph.survey.answers.encode import encode
from dygraph.survey.answers.missing import settle_missing
from dygraph.survey.answers.skips import settle_skips
from dygraph.survey.answers.tick_split import split_ticks
from dygraph.survey.exports.tidy import tidy_export
from dygraph.survey.frames import Frame
from dygraph.survey.options import FrameOptions
from dygraph.survey.roles.decide import PEOPLE, decide_roles, given_roles
from dygraph.survey.roles.derived import find_derived
from dygraph.survey.roles.indicators import settle_indicators
from dygraph.survey.rows.adjusted import check_adjusted, with_adjusted
from dygraph.survey.rows.clusters import check_design, with_design
from dygraph.survey.rows.screening import screen_rows
from dygraph.survey.rows.weights import WeightedRows, refuse_totals, weighted_rows
from dygraph.survey.specs import ColumnSpec, column_specs, specs_for_ticks


def observe(frame: Frame, options: FrameOptions) -> Dataset:
    return _with_guesses(frame, options) if options.guess else _as_given(frame, options)


def _as_given(frame: Frame, options: FrameOptions) -> Dataset:
    """Only the columns' types, the options and the codebook decide anything."""
    specs = column_specs(frame, options, frame.groups)
    roles = given_roles(frame, specs, options)
    origin = _origin(frame, frame, frame.groups, specs, roles)
    rows = weighted_rows(frame, origin, specs, skip_total=False)
    observed, _ = encode(rows, origin, specs)
    observed = _settle_rows(observed, rows, specs, options)
    report_bins(observed)
    return observed


def _with_guesses(frame: Frame, options: FrameOptions) -> Dataset:
    """Names, labels and patterns of answers decide whatever the user leaves open."""
    tidy = split = frame
    if not frame.tabulated:
        tidy = tidy_export(frame)
        na, whole = specs_for_ticks(tidy, options)
        split = settle_indicators(split_ticks(tidy, na, whole), options.named_columns())
    groups = tidy.groups | split.groups
    specs = column_specs(split, options, groups)
    roles = decide_roles(split, specs, options)
    origin = _origin(tidy, split, groups, specs, roles)
    rows = weighted_rows(split, origin, specs, skip_total=True)
    observed, numbers = encode(rows, origin, specs)
    refuse_totals(observed)
    if not options.literal and options.missing != "error":
        observed = settle_skips(observed, specs)
    observed = replace(observed, derived=find_derived(observed, numbers, rows.variables))
    observed = _settle_rows(observed, rows, specs, options)
    return report_levels(observed, rows.variables, specs)


def _origin(
    tidy: Frame,
    split: Frame,
    groups: dict[Name, tuple[Name, ...]],
    specs: Mapping[Name, ColumnSpec],
    roles: dict[Name, Role],
) -> Origin:
    """`tidy` and `split` are the frame before and after its tick boxes became variables."""
    return Origin(
        columns=tuple(split.names),
        roles=roles,
        groups=groups,
        questions={column.name: column.question for column in split.columns if column.question},
        shorts={name: spec.short for name, spec in specs.items() if spec.short},
        topics={name: spec.topic for name, spec in specs.items() if spec.topic},
        missing=_declared_missing(tidy, split, specs),
    )


def _settle_rows(
    observed: Dataset, rows: WeightedRows, specs: Mapping[Name, ColumnSpec], options: FrameOptions
) -> Dataset:
    """With the sampling design, and without the rows that `screen` and `missing` drop."""
    found = PEOPLE in observed.origin.roles.values()
    designed = with_design(observed, rows.clusters, rows.strata, found=found)
    screened = screen_rows(with_adjusted(designed, rows.adjusted, specs), options.screen)
    settled = settle_missing(screened, options.missing)
    check_design(settled)
    check_adjusted(settled)
    return settled


def _declared_missing(
    tidy: Frame, split: Frame, specs: Mapping[Name, ColumnSpec]
) -> dict[Name, tuple[Any, ...]]:
    """The values that the user calls missing and that occur. A box has those of its source."""
    sources = dict(zip(tidy.names, tidy.columns, strict=True))
    missing = {}
    for column in split.columns:
        source = column if column.tick is None else sources.get(column.tick.source, column)
        na = specs[column.name].na
        if na and (places := source.matching(na)):
            missing[column.name] = tuple(source.labels[level] for level in places)
    return missing
