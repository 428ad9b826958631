"""Decide what each column is for. Nothing else does, and every decision keeps its reason."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dygraph._runtime.limits import MAX_LEVELS, MAX_VARIABLES
from dygraph._runtime.types import Array, Name
from dygraph.data.frame.columns import Column
from dygraph.data.frame.frames import Frame
from dygraph.data.observations import locate
from dygraph.data.options import FrameOptions
from dygraph.data.origin import DESIGN_ROLES, Role
from dygraph.data.roles.appearance import (
    has_many_values,
    is_continuous,
    looks_like_weights,
    mostly_numbers,
    no_answer,
)
from dygraph.data.roles.bookkeeping import find_tool, is_bookkeeping
from dygraph.data.roles.frequencies import find_counts
from dygraph.errors import DygraphError, argument, listing, notify, option

DEFAULT_BINS = 8  # they keep 95% of a normal variable's variance
_LIKE_WEIGHTS = "looks like sampling weights"
_DESIGN_REASONS = {
    "weights": "sampling weights, on request",
    "counts": "each row's frequency",
    "clusters": "rows that share a value are not independent",
    "strata": "clusters were drawn within each value",
}


def decide_roles(frame: Frame, options: FrameOptions) -> dict[Name, Role]:
    """The chosen columns come first, in the order asked for. All faults are refused at once."""
    names, tool = frame.names, find_tool(frame.names)
    columns, na = dict(zip(names, frame.columns, strict=True)), options.na_by_column(names)
    weighting = _design(frame, options, respondents=tool is not None)
    chosen = [name for name in options.chosen(names) if name not in weighting]
    _check_number(chosen)
    people, kept = (
        frame.counts,
        np.ones(frame.rows, np.bool_) if frame.counts is None else frame.counts > 0,
    )
    for name, role in weighting.items():
        if role.role in ("clusters", "strata"):
            continue
        kept &= columns[name].values() > 0
        people = columns[name].values() if role.role == "counts" else people
    if not kept.any():  # the weights are refused later, with their own message
        people, kept = None, ~kept
    bins, forced = _bins_by_column(options, chosen), options.forced(names)

    roles: dict[Name, Role] = {}
    for name in chosen:
        column = columns[name].without(na[name])
        column = column if kept.all() else column.on_rows(kept)
        at_level = column.level_counts(None if people is None else people[kept])
        doubt = (
            None
            if name in forced or frame.tabulated
            else _no_variable(column, at_level, tool, options)
        )
        roles[name] = doubt or _variable(
            column, at_level, bins.get(name), options, frame.tabulated, name in forced
        )
    _refuse(roles, options.strict)
    _announce(roles)
    roles |= weighting
    return roles | {
        name: Role("set aside", "left out on request") for name in names if name not in roles
    }


def _design(frame: Frame, options: FrameOptions, respondents: bool) -> dict[Name, Role]:
    """The columns that say how the rows were gathered."""
    columns = {role: options.column_for(role, frame.names) for role in DESIGN_ROLES}
    columns["counts"] = find_counts(frame, options, respondents) if frame.counts is None else None
    roles: dict[Name, Role] = {}
    for role, name in columns.items():
        if name in roles:
            raise DygraphError(
                f"column {name!r} cannot be both {argument(role)} and {argument(roles[name].role)}"
            )
        if name is not None:
            roles[name] = Role(role, _DESIGN_REASONS[role])
    return roles


def _check_number(chosen: list[Name]) -> None:
    if not chosen:
        raise DygraphError("no columns are left to use as variables")
    if len(chosen) > MAX_VARIABLES:
        raise DygraphError(
            f"the data have {len(chosen):,} variables, over the limit of {MAX_VARIABLES:,}; "
            f"choose some with {option('columns')}, or check that rows are observations"
        )


def _bins_by_column(options: FrameOptions, names: list[Name]) -> dict[Name, int]:
    if not isinstance(options.bins, Mapping):
        return {}
    places = locate(options.bins, names, f"column in {argument('bins')}")
    return {names[at]: bins for at, bins in zip(places, options.bins.values(), strict=True)}


def _no_variable(
    column: Column, people: Array, tool: str | None, options: FrameOptions
) -> Role | None:
    if is_bookkeeping(tool, column.name):
        return Role("set aside", f"added by {tool}")
    if column.fault:
        return None
    if tool is not None and not column.labels:
        return Role("set aside", "never answered")
    if column.tick is None and (kind := no_answer(column, people)):
        return Role("set aside", kind)
    if not isinstance(options.bins, int | np.integer) and looks_like_weights(column, people):
        return Role("set aside", _LIKE_WEIGHTS)
    return None


def _variable(
    column: Column,
    people: Array,
    bins: int | None,
    options: FrameOptions,
    tabulated: bool,
    forced: bool,
) -> Role:
    if column.fault:
        return Role("refused", column.fault)
    if (
        isinstance(options.bins, int | np.integer)
        and has_many_values(column)
        and mostly_numbers(column)
    ):
        bins = int(options.bins)
    if bins is not None and (strays := column.non_numbers()):
        remedy = f"recode those, or pass {option('na', strays[:4])}"
        return Role("refused", f"cannot be binned, as it holds {listing(strays, 4)}; {remedy}")
    if bins is not None:
        return Role("variable", "cut into quantile bins on request", bins)
    if not tabulated and is_continuous(column, people, forced) and len(column.non_numbers()) < 20:
        if options.strict:
            return Role(
                "refused",
                f"is continuous; cut it with {option('bins', {column.name: DEFAULT_BINS})}",
            )
        return Role("variable", "continuous, so cut into quantile bins", DEFAULT_BINS, guessed=True)
    if len(column.labels) > MAX_LEVELS:
        return Role(
            "refused",
            f"has {len(column.labels):,} values, over the limit of {MAX_LEVELS} levels; group them",
        )
    return Role("variable", "answers" if column.tick is None else "a tick box; blank is not ticked")


def _refuse(roles: dict[Name, Role], strict: bool) -> None:
    faults = {name: role.reason for name, role in roles.items() if role.role == "refused"}
    if strict or not (faults or any(role.role == "variable" for role in roles.values())):
        faults |= {
            name: f"would be set aside: {own.reason}"
            for name, own in roles.items()
            if own.role == "set aside"
        }
    if faults:
        lines = [f"column {name!r} {fault}" for name, fault in faults.items()]
        remedy = f"{option('exclude', list(faults))}, or choose with {option('columns')}"
        joint = "\n" if len(lines) > 1 else "; "
        raise DygraphError(joint.join([*lines, f"leave out with {remedy}"]))


def _announce(roles: dict[Name, Role]) -> None:
    by_reason: dict[str, list[Name]] = {}
    for name, role in roles.items():
        if role.role == "set aside":
            by_reason.setdefault(role.reason, []).append(name)
    if by_reason:
        lists = "; ".join(f"{listing(names, 40)} ({reason})" for reason, names in by_reason.items())
        message = f"set aside: {lists}. To use one as a variable, name it in {argument('columns')}"
        if _LIKE_WEIGHTS in by_reason:
            message += (
                f"; to weight the rows, pass {option('weights', by_reason[_LIKE_WEIGHTS][0])}"
            )
        notify(message)
