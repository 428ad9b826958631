"""Settle each variable's levels and their order, and write its rows as codes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dygraph.core.dataset import Dataset, Order
from dygraph.core.origin import Origin, Role, listed_bins_role
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError
from dygraph.survey.answers.levels import Fewer, bin_numbers, bin_scale, pool_levels
from dygraph.survey.codebook.match import edited_order, listed_bins
from dygraph.survey.frame.columns import Column
from dygraph.survey.order.detect import (
    declare_order,
    declare_typed_order,
    detect_order,
    typed_order,
)
from dygraph.survey.rows.weights import WeightedRows
from dygraph.survey.specs import ColumnSpec


def encode(
    rows: WeightedRows, origin: Origin, specs: Mapping[Name, ColumnSpec]
) -> tuple[Dataset, dict[int, Floats]]:
    """The observations, and by position the numbers in each row of the variables that are cut."""
    columns = rows.variables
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
