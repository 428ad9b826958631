"""Settle each variable's levels and their order, and write its rows as codes.

A variable's role says whether its values are its levels, are cut into bins or are pooled.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from dygraph.core.dataset import Dataset, Order, look_up
from dygraph.core.origin import Origin, Role, listed_bins_role
from dygraph.core.types import Flags, Floats, Integers, Name
from dygraph.errors import DygraphError
from dygraph.survey.codebook.match import edited_order, listed_bins
from dygraph.survey.columns import Column
from dygraph.survey.order.detect import (
    declare_order,
    declare_typed_order,
    detect_order,
    typed_order,
)
from dygraph.survey.order.off_scale import shared_strays
from dygraph.survey.rows.weights import WeightedRows
from dygraph.survey.specs import ColumnSpec

MOST_KEPT = 40  # levels that pooling keeps; with the pool, any pair's table then fits
_MOST_APART = 19  # levels beside the bins; more are pooled


def encode(
    rows: WeightedRows, origin: Origin, specs: Mapping[Name, ColumnSpec]
) -> tuple[Dataset, dict[int, Floats]]:
    """The observations, and by position the numbers in each row of the variables that are cut."""
    strays = shared_strays(rows.variables)
    columns = [
        replace(column, strays=strays[column.name]) if column.name in strays else column
        for column in rows.variables
    ]
    codes = np.empty((len(columns), len(rows.people)), dtype=np.uint8)
    roles = dict(origin.roles)
    levels = []
    orders = {}
    cuts = {}
    merged = {}
    numbers = {}
    amounts = {}
    for variable, column in enumerate(columns):
        name = column.name
        fewer, order = _settled(column, roles[name], specs[name], rows)
        if fewer.listed:
            roles[name] = listed_bins_role(len(specs[name].ranges))
        codes[variable] = fewer.column.codes.astype(np.uint8)  # -1 becomes MISSING
        levels.append(tuple(fewer.column.labels))
        if order is not None:
            orders[name] = order
        if fewer.cuts is not None:
            cuts[name] = (fewer.cuts, fewer.column.labels)
        if fewer.merged:
            merged[name] = fewer.merged
        if fewer.numbers is not None:
            numbers[variable] = fewer.numbers
            if roles[name].guessed and order is not None and _rises(order, fewer.column):
                amounts[name] = fewer.numbers
    ticks = {column.name: column.tick for column in columns if column.tick}
    observed = Dataset(
        names=tuple(column.name for column in columns),
        levels=tuple(levels),
        codes=codes,
        weights=rows.weights,
        origin=replace(origin, roles=roles, ticks=ticks, cuts=cuts, merged=merged),
        orders=orders,
        sampling_weights=rows.sampling_weights,
        amounts=amounts,
    )
    return observed, numbers


def _settled(
    column: Column, role: Role, spec: ColumnSpec, rows: WeightedRows
) -> tuple[Fewer, Order | None]:
    if role.pooled:
        return pool_levels(column, rows.people), None
    find_order = detect_order if spec.guess else typed_order
    if role.bins is None or (len(column.labels) <= role.bins and not spec.ranges):
        return Fewer(column), _order(column, spec, find_order(column))
    if role.by_rank:
        return _binned_by_rank(column, role.bins, spec, rows)
    if role.guessed and spec.entry is not None and spec.entry.levels and not spec.ranges:
        raise spec.entry.refusal("it has too many values; list ranges such as '0 to 9 | 10 to 99'")
    keep_codes = role.guessed or (spec.guess and bool(spec.ranges))
    fewer = bin_numbers(column, rows.weights, role.bins, keep_codes=keep_codes, ranges=spec.ranges)
    detected = None if role.nominal and not spec.ordered else find_order(fewer.column)
    return fewer, _order(fewer.column, _for_bins(spec, column, fewer.column), detected)


def _binned_by_rank(
    column: Column, bins: int, spec: ColumnSpec, rows: WeightedRows
) -> tuple[Fewer, Order | None]:
    scale = _order(column, spec, detect_order(column))
    if scale is None or len(scale.levels) < 2:
        raise DygraphError(f"the order of {column.name!r} must list two of its levels or more")
    fewer = bin_scale(column, rows.weights, bins, scale.levels)
    order = detect_order(fewer.column)
    return fewer, order and replace(order, declared=scale.declared, insisted=scale.insisted)


def _for_bins(spec: ColumnSpec, column: Column, binned: Column) -> ColumnSpec:
    """A codebook's ranges set the cuts. Of the order they say only which end is high."""
    entry = spec.entry
    if entry is None:
        return spec
    scale = [label for label, rank in (binned.ranks or {}).items() if not np.isnan(rank)]
    ranges = listed_bins(entry, column)
    falling = bool(ranges) and ranges[0] > ranges[-1]
    return replace(spec, entry=replace(entry, levels=tuple(scale[::-1] if falling else scale)))


def _order(column: Column, spec: ColumnSpec, detected: Order | None) -> Order | None:
    if spec.entry is not None:
        order = edited_order(spec.entry, column, detected)
        if order is None or not spec.entry.insists:
            return order
    elif spec.ordered and spec.levels is None and not spec.guess:
        order = declare_typed_order(column)
    elif spec.ordered:
        order = declare_order(column, spec.levels)
    else:
        has_sign = len(column.labels) == 2
        return detected if spec.ordered is None or has_sign else None
    as_detected = detected is not None and detected.levels == order.levels
    return replace(order, declared=True, insisted=as_detected)


def _rises(order: Order, binned: Column) -> bool:
    """Whether the order is that of the numbers behind the bins."""
    return order.levels == tuple(binned.labels[: len(order.levels)])


@dataclass(frozen=True)
class Fewer:
    """A column with fewer levels, and how to do the same for new rows."""

    column: Column
    cuts: Floats | None = None  # the largest number in each bin but the last
    merged: dict[Any, str] = field(default_factory=dict)  # the level of each label that was merged
    numbers: Floats | None = None  # (rows,) behind the bins; NaN in a row that is in none
    listed: bool = False  # whether the bins are the ranges that the user listed


def bin_numbers(
    column: Column,
    weights: Floats,
    bins: int,
    *,
    keep_codes: bool,
    ranges: Sequence[tuple[float, float]] = (),
) -> Fewer:
    """At most `bins` levels of about equal weight, or else the `ranges` that the user listed.

    With `keep_codes`, text and codes such as -9 stay separate levels.
    """
    values = np.where(_sentinels(column), np.nan, column.numbers) if keep_codes else column.numbers
    order = _ascending(values)
    ascending = values[order]
    ends = _quantile_ends(column.level_counts(weights)[order], bins)
    # We may have listed them ourselves, and that before the user named the weights.
    listed = bool(ranges) and not any(
        _same_ranges(ranges, ascending, quantiles)
        for quantiles in (ends, _quantile_ends(column.level_counts()[order], bins))
    )
    if listed:
        ends = _listed_ends(ranges, ascending)
    bounds = [(ascending[start], ascending[end - 1]) for start, end in pairwise([0, *ends])]
    for digits in (6, 17):
        labels = [f"{low:.{digits}g} to {high:.{digits}g}" for low, high in bounds]
        if len(set(labels)) == len(labels):
            break
    binned, pooled = _binned(column, order, ends, labels)
    return Fewer(binned, ascending[ends[:-1] - 1], pooled, _by_row(column, values), listed)


def bin_scale(column: Column, weights: Floats, bins: int, scale: Sequence[Any]) -> Fewer:
    """Likewise for labels, which `scale` lists from low to high."""
    rank = {label: step for step, label in enumerate(scale)}
    ranks = np.array([rank.get(label, np.nan) for label in column.labels])
    order = _ascending(ranks)
    ends = _quantile_ends(column.level_counts(weights)[order], bins)
    members = [scale[start:end] for start, end in pairwise([0, *ends])]
    labels = [f"{in_bin[0]} to {in_bin[-1]}" for in_bin in members]
    binned, pooled = _binned(column, order, ends, labels)
    merged = {old: new for in_bin, new in zip(members, labels, strict=True) for old in in_bin}
    return Fewer(binned, None, merged | pooled, _by_row(column, ranks))


def commonest(counts: Floats) -> Flags:
    """The levels that pooling keeps. Ties are pooled together, so that no label decides."""
    rounded = counts.round(6)
    return rounded > np.sort(rounded)[::-1][MOST_KEPT:].max(initial=0)


def pool_levels(column: Column, people: Floats) -> Fewer:
    kept = commonest(column.level_counts(people))
    labels = [label for label, is_kept in zip(column.labels, kept, strict=True) if is_kept]
    pool = unused_label("other", labels)
    new = np.where(kept, np.cumsum(kept) - 1, len(labels))
    pooled = Column(column.name, _recoded(column, new), [*labels, pool], question=column.question)
    merged = {
        label: pool for label, is_kept in zip(column.labels, kept, strict=True) if not is_kept
    }
    return Fewer(pooled, merged=merged)


def unused_label(word: str, taken: Sequence[Any]) -> str:
    """The word in as many brackets as make it new."""
    label = f"({word})"
    while label in taken:
        label = f"({label})"
    return label


def _ascending(values: Floats) -> Integers:
    """The positions of the values that are not NaN, from the least."""
    return np.argsort(values)[: np.count_nonzero(~np.isnan(values))]


def _by_row(column: Column, values: Floats) -> Floats:
    return look_up(np.r_[values, np.nan], column.codes)


def _recoded(column: Column, new: Integers) -> Integers:
    return look_up(np.r_[new, -1].astype(np.int16), column.codes)


def _quantile_ends(counts: Floats, bins: int) -> Integers:
    """For each bin, the position after its last value."""
    mass = np.cumsum(counts)
    lasts = np.searchsorted(mass, mass[-1] * np.arange(1, bins) / bins * (1 - 1e-12))
    # A heap on the largest value must still be cut from the values below it.
    return np.r_[np.unique(np.minimum(lasts, len(counts) - 2)) + 1, len(counts)]


def _same_ranges(ranges: Sequence[tuple[float, float]], ascending: Floats, ends: Integers) -> bool:
    """To the six digits of a bin's label."""
    highs = [high for _, high in ranges]
    return len(highs) == len(ends) and np.allclose(highs, ascending[ends - 1], rtol=5e-6, atol=0)


def _listed_ends(ranges: Sequence[tuple[float, float]], ascending: Floats) -> Integers:
    """A value between two ranges joins the higher, and one beyond them all the nearest."""
    highs = np.array([high for _, high in ranges[:-1]])
    as_labelled = np.array([float(f"{value:.6g}") for value in ascending])
    ends = np.maximum(
        np.searchsorted(ascending, highs, "right"), np.searchsorted(as_labelled, highs, "right")
    )
    return np.unique(np.r_[ends[ends > 0], len(ascending)])


def _binned(
    column: Column, order: Integers, ends: Integers, labels: list[str]
) -> tuple[Column, dict[Any, str]]:
    """The bins come first, and then the levels that are in none. Also those that were pooled."""
    new = np.full(len(column.labels), -1)
    new[order] = np.searchsorted(ends, np.arange(len(order)), "right")
    places = np.flatnonzero(new < 0)
    apart = [column.labels[level] for level in places]
    pool = unused_label("other", labels)
    pooled = dict.fromkeys(apart, pool) if len(apart) > _MOST_APART else {}
    new[places] = len(labels) + (0 if pooled else np.arange(len(apart)))
    ranks = {label: float(step) for step, label in enumerate(labels)}
    ranks |= dict.fromkeys(pooled.values() if pooled else apart, np.nan)
    codes = _recoded(column, new)
    return Column(column.name, codes, list(ranks), ranks=ranks, question=column.question), pooled


def _sentinels(column: Column) -> Flags:
    """A few negative whole numbers among positive ones, or a single 999 far above the rest."""
    values = np.nan_to_num(column.numbers)
    heaped = column.level_counts() > 1
    negative = values < 0
    are_codes = negative.sum() <= 4 and not (values[negative] % 1).any() and heaped[negative].any()
    nines = np.isin(values, [10**digits - less for digits in range(2, 10) for less in (1, 2, 3)])
    far = values > 1.2 * values[~nines].max(initial=0)
    return (negative & are_codes) | (nines & heaped & far)
