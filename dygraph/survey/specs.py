"""Column specifications: what the user asks, through options or the codebook. Options win."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dygraph.core.dataset import as_list, locate
from dygraph.core.names import short_names
from dygraph.core.origin import DESIGN_ROLES, Groups
from dygraph.core.spelling import fold
from dygraph.core.types import Name
from dygraph.errors import DygraphError, argument, caution, examples
from dygraph.survey.codebook.entries import Entry
from dygraph.survey.codebook.match import (
    chosen_shorts,
    entries_by_column,
    listed_bins,
    missing_labels,
)
from dygraph.survey.columns import Column
from dygraph.survey.frames import Frame
from dygraph.survey.options import FrameOptions
from dygraph.survey.order.detect import declared_orders


@dataclass(frozen=True)
class ColumnSpec:
    """The specification of one column. The defaults leave each matter to us."""

    role: str | None = None
    by_option: bool = False  # whether an option gave the role, and not the codebook
    adjusted: bool = False  # whether `adjust` names it; it may be the clusters or strata as well
    passed_over: bool = False  # `columns` does not name it, but it may still be the counts
    forced: bool = False  # an option treats it as a variable, whatever it looks like
    na: tuple[Any, ...] = ()
    bins: int | None = None
    ranges: tuple[tuple[float, float], ...] = ()  # the bins that the codebook lists
    ordered: bool | None = None  # by option
    levels: tuple[Any, ...] | None = None  # by option, low to high
    entry: Entry | None = None  # the codebook's row, where no option overrules its levels
    short: str = ""
    topic: str = ""
    guess: bool = True  # whether its values may suggest an order, or codes beside its bins
    declared: bool = False  # a categorical of the user's, all of whose levels are answers


def column_specs(frame: Frame, options: FrameOptions, groups: Groups) -> dict[Name, ColumnSpec]:
    """For every column. Those that `columns` names come first, in its order."""
    entries: dict[Name, Entry] = {}
    shorts: dict[Name, str] = {}
    if options.codebook is not None:
        entries = entries_by_column(options.codebook.entries, frame.names, groups)
        shorts = chosen_shorts(entries, _short_names(frame, {}))
    spelled_out = options.expanded(groups, frame.names, lambda: _short_names(frame, shorts))
    specs = _from_options(frame.names, spelled_out)
    for column in frame.columns:
        specs[column.name] = replace(specs[column.name], declared=column.declared)
        if entry := entries.get(column.name):
            spec = _with_entry(specs[column.name], entry, column, spelled_out)
            specs[column.name] = replace(spec, short=shorts.get(column.name, ""))
    _question_missing_codes(entries, specs)
    return specs


def specs_for_ticks(frame: Frame, options: FrameOptions) -> tuple[dict[Name, list[Any]], set[Name]]:
    """Each column's missing codes, and the columns not to split.

    Tick boxes need these before their parts exist, so names that are unknown are passed over.
    """
    early = options.expanded(frame.groups, frame.names)
    entries = () if options.codebook is None else options.codebook.entries
    design = [getattr(early, role) for role in DESIGN_ROLES]
    left_out = {
        str(name) for name in (*early.exclude, *design) if name is not None and name is not False
    }
    left_out |= {entry.column for entry in entries if entry.role in DESIGN_ROLES}
    by_name = {}
    if isinstance(early.na, Mapping):
        by_name = {str(name): list(codes) for name, codes in early.na.items()}
    listed = [(fold(entry.column), entry.missing) for entry in entries if entry.missing]
    na = {}
    for column in frame.columns:
        codes = [] if isinstance(early.na, Mapping) else list(early.na)
        name = fold(str(column.name))
        for text, missing in listed:
            if text in (name, fold(str(column.group))) or text.startswith(f"{name} ["):
                codes += missing
        na[column.name] = by_name.get(str(column.name), codes)
    whole = {name for name in frame.names if str(name) in left_out}
    named = [*as_list(early.columns), *early.mentioned, *(entry.column for entry in entries)]
    return na, whole | _whole_categoricals(frame, named)


def _whole_categoricals(frame: Frame, named: Sequence[Any]) -> set[Name]:
    """The user's categoricals, but for those whose boxes are `named`, as in "colour [red]"."""
    boxes = set(map(str, named)) - set(map(str, frame.names))
    return {
        column.name
        for column in frame.columns
        if column.declared and not any(box.startswith(f"{column.name} [") for box in boxes)
    }


def _short_names(frame: Frame, chosen: Mapping[Name, str]) -> dict[Name, str]:
    questions = {column.name: column.question for column in frame.columns if column.question}
    return short_names(frame.names, questions, chosen)


def _from_options(names: Sequence[Name], options: FrameOptions) -> dict[Name, ColumnSpec]:
    roles = _roles(names, options)
    adjusted = options.adjusted(names)
    forced = options.forced(names)
    na = options.na_by_column(names)
    bins = _bins(names, roles, options)
    declared = declared_orders(options.ordered, names, names)
    # A list names all ordered variables, and a mapping corrects some.
    detects = options.ordered == "auto" or isinstance(options.ordered, dict)
    others_ordered = None if detects else False
    return {
        name: ColumnSpec(
            role=roles.get(name),
            by_option=name in roles,
            adjusted=name in adjusted,
            passed_over=options.columns is not None and name not in roles,
            forced=name in forced,
            na=tuple(na[name]),
            bins=bins.get(name),
            ordered=True if name in declared else others_ordered,
            levels=None if declared.get(name) is None else tuple(as_list(declared[name])),
            guess=options.guess,
        )
        for name in dict.fromkeys([*options.chosen(names), *names])
    }


def _roles(names: Sequence[Name], options: FrameOptions) -> dict[Name, str]:
    design: dict[Name, str] = {}
    for role in DESIGN_ROLES:
        name = options.column_for(role, names)
        if name in design:
            raise DygraphError(
                f"column {name!r} cannot be both {argument(role)} and {argument(design[name])}"
            )
        if name is not None:
            design[name] = role
    wanted = dict.fromkeys(() if options.columns is None else options.chosen(names), "variable")
    adjusted = dict.fromkeys(options.adjusted(names), "adjusted")
    for name in adjusted:
        if design.get(name) in ("weights", "counts"):
            raise DygraphError(
                f"column {name!r} cannot be both {argument('adjust')} and {argument(design[name])}"
            )
    return wanted | dict.fromkeys(options.excluded(names), "set aside") | adjusted | design


def _bins(names: Sequence[Name], roles: dict[Name, str], options: FrameOptions) -> dict[Name, int]:
    if not isinstance(options.bins, Mapping):
        return {}
    usable = [name for name in options.chosen(names) if roles.get(name) not in DESIGN_ROLES]
    usable += [name for name in names if roles.get(name) == "adjusted" and name not in usable]
    places = locate(options.bins, usable, f"column in {argument('bins')}")
    return {
        usable[position]: bins for position, bins in zip(places, options.bins.values(), strict=True)
    }


def _with_entry(
    spec: ColumnSpec, entry: Entry, column: Column, options: FrameOptions
) -> ColumnSpec:
    """The codebook fills in whatever the options leave open."""
    has_named_codes = isinstance(options.na, Mapping) and str(column.name) in map(str, options.na)
    na = spec.na if has_named_codes else spec.na + missing_labels(entry, column)
    ordered_by_option = spec.ordered is False or spec.levels is not None
    binned_by_option = spec.bins is not None or (
        options.bins is not None and not isinstance(options.bins, Mapping)
    )
    ranges = listed_bins(entry, column) if column.mostly_numbers else ()
    return replace(
        spec,
        role=spec.role if spec.by_option else _role_in_codebook(spec, entry, options),
        na=na,
        ranges=() if binned_by_option else tuple(sorted(ranges)),
        entry=None if ordered_by_option else _less_overruled(entry, column, spec),
        topic=entry.group,
    )


def _less_overruled(entry: Entry, column: Column, spec: ColumnSpec) -> Entry:
    """Whatever is missing, by any means, need not be found among the levels."""
    aliases = [str(column.labels[level]) for level in column.matching(spec.na)] if spec.na else []
    ordered = True if spec.ordered else entry.ordered
    insists = entry.insists or bool(spec.ordered)
    return replace(entry, ordered=ordered, insists=insists, missing=(*entry.missing, *aliases))


def _role_in_codebook(spec: ColumnSpec, entry: Entry, options: FrameOptions) -> str | None:
    if spec.forced and entry.role not in ("variable", "counts"):
        return None
    if entry.role not in DESIGN_ROLES:
        return entry.role
    by_option = getattr(options, entry.role)
    if by_option is None:
        return entry.role
    return None if by_option is False else "set aside"  # another column has its role


def _question_missing_codes(
    entries: Mapping[Name, Entry], specs: Mapping[Name, ColumnSpec]
) -> None:
    """Rows whose missing values are found in no column at all."""
    found = {cell for name, entry in entries.items() if specs[name].na for cell in entry.missing}
    if idle := [name for name, entry in entries.items() if not found.issuperset(entry.missing)]:
        caution(
            f"the codebook's missing values are not in the data for {examples(idle)}; see row "
            f"{entries[idle[0]].row}"
        )
