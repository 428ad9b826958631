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
from dygraph.survey.wishes import Wish, gather_wishes, wishes_for_ticks


def observe(frame: Frame, options: FrameOptions) -> Dataset:
    tidy = split = frame
    if not frame.tabulated:
        tidy = tidy_export(frame)
        split = split_ticks(tidy, *wishes_for_ticks(tidy, options))
    groups = tidy.groups | split.groups
    wishes = gather_wishes(split, options, groups)
    origin = Origin(
        columns=tuple(split.names),
        roles=decide_roles(split, wishes, options),
        groups=groups,
        questions={own.name: own.question for own in split.columns if own.question},
        shorts={name: wish.short for name, wish in wishes.items() if wish.short},
        topics={name: wish.topic for name, wish in wishes.items() if wish.topic},
        missing=_declared_missing(tidy, split, wishes),
    )
    rows = weighted_rows(split, origin)
    columns = {name: own.without(wishes[name].na) for name, own in rows.columns.items()}
    variables = [columns[name] for name in origin.named("variable")]
    observed, numbers = encode(variables, rows, origin, wishes)
    if not options.literal and options.missing != "error":
        observed = settle_skips(observed, wishes)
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
    return report_levels(observed, variables, wishes)


def _declared_missing(
    tidy: Frame, split: Frame, wishes: Mapping[Name, Wish]
) -> dict[Name, tuple[Any, ...]]:
    """The values that the user calls missing and that occur. A box has those of its source."""
    sources = dict(zip(tidy.names, tidy.columns, strict=True))
    missing = {}
    for column in split.columns:
        source = column if column.tick is None else sources.get(column.tick.source, column)
        na = wishes[column.name].na
        if na and (places := source.matching(na)):
            missing[column.name] = tuple(source.labels[at] for at in places)
    return missing
