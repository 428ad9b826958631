"""Decide whether a variable keeps its values as levels, is cut into bins or is pooled."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from dygraph.core.limits import MAX_LEVELS, MAX_SELECTION_CELLS
from dygraph.core.origin import REFUSED, Role, listed_bins_role
from dygraph.core.types import Floats, Name
from dygraph.errors import listing, option
from dygraph.survey.answers.encode import commonest
from dygraph.survey.columns import Column
from dygraph.survey.options import FrameOptions
from dygraph.survey.order.detect import detect_order
from dygraph.survey.roles.appearance import (
    has_many_values,
    is_classification,
    is_continuous,
    no_answer,
)
from dygraph.survey.specs import ColumnSpec

DEFAULT_BINS = 8  # they keep 95% of a normal variable's variance
_LEAST_KEPT = 0.25  # of the answers; if pooling would keep less, the column says too little


class Candidate(NamedTuple):
    """A column that may become a variable."""

    column: Column
    rows: Floats | None  # the people in each row, if not one
    people: Floats  # at each level
    spec: ColumnSpec


def role_as_given(candidate: Candidate, options: FrameOptions) -> Role:
    """Every value is a level, unless the user asks for bins."""
    column = candidate.column
    if column.fault:
        return Role(REFUSED, column.fault)
    if (bins := _requested_bins(candidate, options)) is not None:
        return _binned_on_request(column, bins)
    if candidate.spec.ranges:
        return listed_bins_role(len(candidate.spec.ranges))
    if len(column.labels) <= MAX_LEVELS:
        return Role("variable", "answers")
    remedy = "group them"
    if not column.non_numbers():
        remedy = f"cut it with {option('bins', {column.name: DEFAULT_BINS})}"
    elif options.guess:
        remedy = "group them, or store it as text, so that it is no longer a categorical"
    values = f"{len(column.labels):,} values"
    return Role(REFUSED, f"has {values}, over the limit of {MAX_LEVELS} levels; {remedy}")


def variable_role(candidate: Candidate, options: FrameOptions, tabulated: bool) -> Role:
    column = candidate.column
    spec = candidate.spec
    if column.fault:
        return Role(REFUSED, column.fault)
    if (bins := _requested_bins(candidate, options)) is not None:
        return _binned_on_request(column, bins)
    levels_listed = spec.entry is not None and bool(spec.entry.levels) and not spec.ranges
    continuous = (
        not tabulated
        and is_continuous(column, candidate.people, spec.forced)
        and len(column.non_numbers()) < 20
        and not (levels_listed and len(column.labels) <= MAX_LEVELS)
    )
    if spec.ranges and not (continuous and len(spec.ranges) <= DEFAULT_BINS):
        return listed_bins_role(len(spec.ranges))
    if continuous and options.strict and not spec.ranges:
        remedy = option("bins", {column.name: DEFAULT_BINS})
        return Role(REFUSED, f"is continuous; cut it with {remedy}")
    if continuous:
        return _binned_numbers(column, "continuous")
    if len(column.labels) > MAX_LEVELS:
        return with_fewer_levels(candidate, options.strict or tabulated)
    return Role("variable", "answers" if column.tick is None else "a tick box; blank is not ticked")


def crowded(
    candidates: Mapping[Name, Candidate], roles: Mapping[Name, Role], options: FrameOptions
) -> list[Name]:
    """If the largest pair's table would pass the limit, the variables of over 100 levels.

    The user's categoricals are not among them, as they keep their levels.
    """
    sizes = {}
    for name, role in roles.items():
        if role.role == "variable" and role.bins is None and not role.pooled:
            column = candidates[name].column
            missing_is_level = options.missing == "level" and column.answered < len(column.codes)
            sizes[name] = len(column.labels) + missing_is_level
    asked = [role.bins for role in roles.values() if role.bins is not None]
    if math.prod(sorted([*sizes.values(), *asked])[-2:]) <= MAX_SELECTION_CELLS:
        return []
    large = [name for name, size in sizes.items() if size**2 > MAX_SELECTION_CELLS]
    return [name for name in large if not candidates[name].column.declared]


def with_fewer_levels(candidate: Candidate, strict: bool) -> Role:
    """Bin a variable of too many levels if they have an order, and otherwise pool the rare ones."""
    column = candidate.column
    spec = candidate.spec
    values = f"{len(column.labels):,} values"
    limit = f"over the limit of {MAX_LEVELS} levels"
    if len(column.labels) <= MAX_LEVELS:
        limit = f"so that a pair's table would be over the limit of {MAX_SELECTION_CELLS:,} cells"
    refusal = Role(REFUSED, f"has {values}, {limit}; group them")
    if strict:
        return refusal
    if not no_answer(column, candidate.people) and _has_scale(column, spec):
        reason = f"{values} in order, so cut into quantile bins"
        return Role("variable", reason, DEFAULT_BINS, guessed=True, by_rank=True)
    if column.mostly_numbers:
        return _binned_numbers(column, values)
    kept = commonest(candidate.people)
    if candidate.people[kept].sum() >= _LEAST_KEPT * candidate.people.sum():
        reason = f"{values}, so all but the {kept.sum()} commonest are pooled"
        return Role("variable", reason, pooled=True)
    if spec.forced or spec.role == "variable":
        return refusal
    return Role("set aside", f"{values}, none of them common")


def _has_scale(column: Column, spec: ColumnSpec) -> bool:
    """Whether labels that are not all numbers have an order that can be trusted.

    A file's codes order an amount that is labelled in part, but not a list of countries.
    """
    if spec.ordered is False or (spec.entry is not None and spec.entry.ordered is False):
        return False
    if spec.levels is not None:
        return True
    said = spec.ordered or (spec.entry is not None and spec.entry.ordered)
    if said and not column.mostly_numbers:
        return True
    words = len(column.non_numbers())
    if not words:
        return False
    all_labelled = column.typed is not None and words > 0.75 * len(column.labels)
    return detect_order(replace(column, ranks=None) if all_labelled else column) is not None


def _binned_numbers(column: Column, why: str) -> Role:
    if is_classification(column):
        reason = "codes of a classification, so neighbours are grouped in unordered quantile bins"
        return Role("variable", reason, DEFAULT_BINS, guessed=True, nominal=True)
    return Role("variable", f"{why}, so cut into quantile bins", DEFAULT_BINS, guessed=True)


def _requested_bins(candidate: Candidate, options: FrameOptions) -> int | None:
    """One number for all columns is meant for the numeric ones, which a categorical is not."""
    column = candidate.column
    if options.bins_for_all is None or column.declared:
        return candidate.spec.bins
    return options.bins_for_all if has_many_values(column) and column.mostly_numbers else None


def _binned_on_request(column: Column, bins: int) -> Role:
    if strays := column.non_numbers():
        remedy = f"recode those, or pass {option('na', strays[:4])}"
        return Role(REFUSED, f"cannot be binned, as it holds {listing(strays, 4)}; {remedy}")
    return Role("variable", "cut into quantile bins on request", bins)
