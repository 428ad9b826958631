"""From a frame to observations. Each step reads only what the earlier ones decided."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dygraph.core.dataset import Dataset
from dygraph.core.origin import Origin
from dygraph.core.types import Name
from dygraph.survey.answers.doubts import report_levels
from dygraph.survey.answers.encode import encode
from dygraph.survey.answers.missing import settle_missing
from dygraph.survey.answers.skips import settle_skips
from dygraph.survey.answers.ticks import split_ticks
from dygraph.survey.exports.tidy import tidy_export
from dygraph.survey.frame.frames import Frame
from dygraph.survey.options import FrameOptions
from dygraph.survey.roles.decide import PEOPLE, decide_roles
from dygraph.survey.roles.derived import find_derived
from dygraph.survey.rows.clusters import check_design, with_design
from dygraph.survey.rows.screening import screen_rows
from dygraph.survey.rows.weights import weighted_rows
from dygraph.survey.specs import ColumnSpec, column_specs, specs_for_ticks


def observe(frame: Frame, options: FrameOptions) -> Dataset:
    tidy = split = frame
    if not frame.tabulated:
        tidy = tidy_export(frame)
        split = split_ticks(tidy, *specs_for_ticks(tidy, options))
    groups = tidy.groups | split.groups
    specs = column_specs(split, options, groups)
    origin = Origin(
        columns=tuple(split.names),
        roles=decide_roles(split, specs, options),
        groups=groups,
        questions={column.name: column.question for column in split.columns if column.question},
        shorts={name: spec.short for name, spec in specs.items() if spec.short},
        topics={name: spec.topic for name, spec in specs.items() if spec.topic},
        missing=_declared_missing(tidy, split, specs),
    )
    rows = weighted_rows(split, origin)
    columns = {name: column.without(specs[name].na) for name, column in rows.columns.items()}
    variables = [columns[name] for name in origin.named("variable")]
    observed, numbers = encode(variables, rows, origin, specs)
    if not options.literal and options.missing != "error":
        observed = settle_skips(observed, specs)
    observed = replace(observed, derived=find_derived(observed, numbers))
    observed = with_design(
        observed,
        columns.get(origin.column("clusters")),
        columns.get(origin.column("strata")),
        found=PEOPLE in origin.roles.values(),
    )
    observed = screen_rows(observed, options.screen)
    observed = settle_missing(observed, options.missing)
    check_design(observed)
    return report_levels(observed, variables, specs)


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
