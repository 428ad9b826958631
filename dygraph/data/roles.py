"""Decide what each column is for. Nothing else does, and every decision keeps its reason."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from dygraph._runtime.limits import MAX_LEVELS, MAX_VARIABLES
from dygraph._runtime.types import Name
from dygraph.data.columns import Column
from dygraph.data.frames import Frame
from dygraph.data.frequencies import find_counts
from dygraph.data.observations import Role, locate
from dygraph.data.options import FrameOptions
from dygraph.errors import DygraphError, argument, listing, option

SCALE_POINTS = 12  # a numeric column with no more values than this is a rating scale


def decide_roles(frame: Frame, options: FrameOptions) -> dict[Name, Role]:
    """Variables come first, in the order asked for. All columns at fault are refused at once."""
    names, chosen = frame.names, options.chosen(frame.names)
    columns, na = dict(zip(names, frame.columns, strict=True)), options.na_by_column(names)
    counts = None if frame.counts is not None else find_counts(frame, options)
    chosen = [name for name in chosen if counts is None or name != counts]
    _check_number(chosen)
    weights = frame.counts if counts is None else np.nan_to_num(columns[counts].values())
    bins = _bins_by_column(options, chosen)

    roles: dict[Name, Role] = {}
    for name in chosen:
        column = columns[name].without(na[name])
        if weights is not None:
            column = column.on_rows(weights > 0)
        people = (
            (column.codes >= 0).sum()
            if weights is None
            else weights[weights > 0][column.codes >= 0].sum()
        )
        roles[name] = _judge(column, float(people), bins.get(name), options)
    _refuse({name: role.reason for name, role in roles.items() if role.role == "refused"})
    if counts is not None:
        roles[counts] = Role("counts", "holds each row's frequency")
    left_out = Role("set aside", "left out on request")
    return roles | {name: left_out for name in names if name not in roles}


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


def _judge(column: Column, people: float, bins: int | None, options: FrameOptions) -> Role:
    if column.fault:
        return Role("refused", column.fault)
    objection, distinct = _objection(column, people), len(column.labels)
    many = objection is not None or distinct > SCALE_POINTS
    if (
        isinstance(options.bins, int | np.integer)
        and many
        and len(column.non_numbers()) <= distinct / 5
    ):
        bins = int(options.bins)
    if bins is None:
        return Role("refused", objection) if objection else Role("variable", "categorical")
    if strays := column.non_numbers():
        return Role(
            "refused",
            f"cannot be binned, as it holds {listing(strays, 4)}; recode those, or pass "
            f"{option('na', strays[:4])}",
        )
    return Role("variable", "cut into quantile bins", bins)


def _objection(column: Column, people: float) -> str | None:
    """Why a column cannot be a categorical variable, with the remedy; None if it can."""
    distinct, rows = len(column.labels), int((column.codes >= 0).sum())
    if distinct < 10:
        return None
    if column.numeric and distinct > SCALE_POINTS and (column.numbers % 1).any():
        kind = "looks continuous"
    elif distinct == rows or (distinct > 20 and distinct > max(rows, people) * 0.7):
        kind = "looks like an identifier or a measurement"
    elif distinct > MAX_LEVELS:
        kind = f"is over the limit of {MAX_LEVELS} levels"
    else:
        return None
    remedy = (
        f"cut it with {option('bins', {column.name: 5})}" if column.numeric else "group its levels"
    )
    if column.numeric and re.search(r"weight|wt|wgt|count|freq", str(column.name), re.IGNORECASE):
        remedy += f", or if it weights the rows, pass {option('counts', column.name)}"
    return f"has {distinct:,} distinct values and {kind}; {remedy}"


def _refuse(faults: dict[Name, str]) -> None:
    if faults:
        lines = [f"column {name!r} {fault}" for name, fault in faults.items()]
        remedy = f"{option('exclude', list(faults))}, or choose with {option('columns')}"
        joint = "\n" if len(lines) > 1 else "; "
        raise DygraphError(joint.join([*lines, f"or leave out with {remedy}"]))
