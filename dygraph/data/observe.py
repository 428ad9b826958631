"""From a frame to observations. Each step reads only what the earlier ones decided."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dygraph._runtime.types import Array, Integers, Name
from dygraph.data.answers.levels import quantile_bins, question_codes, question_labels
from dygraph.data.answers.missing import settle_missing
from dygraph.data.answers.ticks import split_ticks
from dygraph.data.frame.columns import Column
from dygraph.data.frame.frames import Frame
from dygraph.data.observations import Observations, as_list
from dygraph.data.options import FrameOptions
from dygraph.data.order.detect import declare_order, declared_orders, detect_order
from dygraph.data.origin import DESIGN_ROLES, Origin
from dygraph.data.roles.bookkeeping import find_tool, is_bookkeeping, plain_name
from dygraph.data.roles.decide import decide_roles
from dygraph.data.roles.derived import find_derived
from dygraph.data.rows.weights import (
    check_total,
    effective_units,
    read_weights,
    refuse_margins,
    without_total_row,
)
from dygraph.errors import DygraphError, listing, notify


def observe(frame: Frame, options: FrameOptions) -> Observations:
    groups = frame.groups
    if not frame.tabulated:
        _refuse_header_rows(frame)
        frame = _with_ticks(frame, options.expanded(groups, frame.names))
    groups |= frame.groups
    options = options.expanded(groups, frame.names)
    origin = Origin(roles=decide_roles(frame, options), groups=groups)
    columns, people, units = _weighted_rows(frame, origin, options)
    variables = [columns[name] for name in origin.named("variable")]
    observed = _encoded(variables, people, units, origin, options)
    clusters, strata = _design_codes(
        columns.get(origin.column("clusters")), columns.get(origin.column("strata"))
    )
    observed = replace(observed, clusters=clusters, strata=strata)
    observed = settle_missing(observed, options.missing)
    question_codes(observed)
    return observed


def _refuse_header_rows(frame: Frame) -> None:
    """pandas takes the further header rows of an export for respondents."""
    tool = find_tool(frame.names)
    first = {own.name: [*own.labels, None][own.codes[0]] for own in frame.columns}
    echoes = sum(
        plain_name(name).replace("_", "") == plain_name(own).replace("_", "")
        for name, own in first.items()
    )
    spans = tool == "SurveyMonkey" and {"Response", "Open-Ended Response"} & set(first.values())
    if spans or (
        tool == "Qualtrics"
        and (echoes > 1 or any("ImportId" in str(own) for own in first.values()))
    ):
        raise DygraphError(
            f"the first row is part of {tool}'s header; pass the file's path, or drop the row"
        )


def _with_ticks(frame: Frame, options: FrameOptions) -> Frame:
    """The options may name parts, which do not exist yet."""
    tool, left_out = (
        find_tool(frame.names),
        set(map(str, [*options.exclude, *(getattr(options, role) for role in DESIGN_ROLES)])),
    )
    by_name = (
        {str(name): own for name, own in options.na.items()}
        if isinstance(options.na, Mapping)
        else None
    )
    na = {
        name: as_list(options.na if by_name is None else by_name.get(str(name)))
        for name in frame.names
    }
    return split_ticks(
        frame,
        na,
        {name for name in frame.names if str(name) in left_out or is_bookkeeping(tool, name)},
    )


def _weighted_rows(
    frame: Frame, origin: Origin, options: FrameOptions
) -> tuple[dict[Name, Column], Array, Array | None]:
    """The variables on the rows that count. This precedes levels, as quantiles need weights."""
    by_name, na = (
        dict(zip(frame.names, frame.columns, strict=True)),
        options.na_by_column(frame.names),
    )
    columns = [by_name[name] for name in origin.named("variable")]
    people, units = np.ones(frame.rows) if frame.counts is None else frame.counts, None
    for name in origin.named("counts"):
        people = without_total_row(columns, read_weights(by_name[name], f"column {name!r}"))
    for name in origin.named("weights"):
        units = read_weights(by_name[name], f"column {name!r}", "weight")
        if dropped := people[units == 0].sum():
            notify(f"rows with a weight of 0 are dropped: {dropped:,.10g}")
        people = people * (units > 0)
        check_total(float(people.sum()))
    columns += [by_name[name] for name in origin.named("clusters") + origin.named("strata")]
    if not (kept := people > 0).all():
        columns, people = [own.on_rows(kept) for own in columns], people[kept]
    if units is not None:
        units = effective_units(units[kept], people) if np.ptp(units[kept]) else None
    return {own.name: own.without(na[own.name]) for own in columns}, people, units


def _design_codes(
    clusters: Column | None, strata: Column | None
) -> tuple[Integers | None, Integers | None]:
    """Each row's cluster and stratum. One label in two strata names two clusters."""
    for column in (clusters, strata):
        if column is not None and column.answered < len(column.codes):
            raise DygraphError(f"column {column.name!r} has missing values")
    stratum = None if strata is None else strata.codes.astype(np.int64)
    if clusters is None:
        return None, stratum
    offset = 0 if stratum is None else stratum * len(clusters.labels)
    return np.unique(offset + clusters.codes, return_inverse=True)[1], stratum


def _encoded(
    columns: list[Column], people: Array, units: Array | None, origin: Origin, options: FrameOptions
) -> Observations:
    names, weights = tuple(own.name for own in columns), people if units is None else people * units
    codes, levels = np.empty((len(columns), len(weights)), dtype=np.uint8), []
    declared, orders, numbers = declared_orders(options.ordered, names, list(origin.roles)), {}, {}
    origin.questions.update({own.name: own.question for own in columns if own.question})
    origin.ticks.update({own.name: own.tick for own in columns if own.tick})
    if origin.ticks:
        sources = dict.fromkeys(tick.source for tick in origin.ticks.values())
        notify(
            "tick boxes become one variable for each option, blank meaning not ticked: "
            f"{listing(sources)}"
        )
    for at, column in enumerate(columns):
        name, role = column.name, origin.roles[column.name]
        if role.bins is not None and len(column.labels) > role.bins:
            numbers[at] = column.values()
            column, cuts = quantile_bins(column, weights, role.bins, role.guessed)
            origin.cuts[name] = (cuts, column.labels)
        question_labels(column)
        if name in declared:
            orders[name] = declare_order(column, declared[name])
        elif _detects_order(options, column) and (order := detect_order(column)):
            orders[name] = order
        codes[at] = column.codes.astype(np.uint8)  # -1 becomes MISSING
        levels.append(tuple(column.labels))
        if origin.counts is not None:
            refuse_margins(name, column.labels, column.level_counts(people))
    amounts = {
        names[at]: values for at, values in numbers.items() if origin.roles[names[at]].guessed
    }
    observed = Observations(
        names, tuple(levels), codes, weights, origin, orders, units=units, amounts=amounts
    )
    return replace(observed, derived=find_derived(observed, numbers))


def _detects_order(options: FrameOptions, column: Column) -> bool:
    """A list names all ordered variables, and a mapping corrects some. Two levels give a sign."""
    return options.ordered == "auto" or isinstance(options.ordered, dict) or len(column.labels) == 2
