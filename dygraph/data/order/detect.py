"""Decide which variables have ordered levels, and which levels are off the scale."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dygraph._runtime.types import Name
from dygraph.data.frame.columns import Column
from dygraph.data.observations import Order, as_list, check_distinct, locate
from dygraph.data.order.scales import is_off_scale, order_of_labels, stray_codes
from dygraph.errors import DygraphError, argument, listing


def declared_orders(ordered: Any, names: Sequence[Name], every: Sequence[Name]) -> dict[Name, Any]:
    """The variables that the user calls ordered, each with its levels or None."""
    if ordered is False or (isinstance(ordered, str) and ordered == "auto"):
        return {}
    wanted = (
        ordered
        if isinstance(ordered, Mapping)
        else dict.fromkeys(names if ordered is True else ordered)
    )
    places = locate(wanted, every, f"column in {argument('ordered')}")
    return {every[at]: levels for at, levels in zip(places, wanted.values(), strict=True)}


def detect_order(column: Column) -> Order | None:
    """From numbers, the source's own order, or the labels' wording."""
    labels = column.labels
    on_scale = [at for at, label in enumerate(labels) if not is_off_scale(label)]
    numbers = (
        column.numbers if column.ranks is None else np.array([column.ranks[own] for own in labels])
    )
    if column.ranks is not None:
        on_scale = [at for at in on_scale if not np.isnan(numbers[at])]
    if np.isfinite(numbers[on_scale]).all():
        strays = stray_codes(numbers[on_scale].tolist())
        order = sorted(
            (at for at in on_scale if numbers[at] not in strays), key=numbers.__getitem__
        )
    elif (found := order_of_labels([labels[at] for at in on_scale])) is not None:
        order = [on_scale[at] for at in found]
    elif 3 <= np.isfinite(numbers[on_scale]).sum() >= len(on_scale) - 2:  # a word among codes
        order = sorted((at for at in on_scale if np.isfinite(numbers[at])), key=numbers.__getitem__)
    elif len(on_scale) == 2:
        order = on_scale
    else:
        return None
    return Order(tuple(labels[at] for at in order)) if len(order) > 1 else None


def declare_order(column: Column, levels: Any) -> Order:
    """Levels that a list leaves out are off the scale. It may hold levels that do not occur."""
    where = f"{argument('ordered')} for {column.name!r}"
    if levels is not None:
        check_distinct(as_list(levels), f"levels in {where}")
        places = {level: column.matching([level]) for level in as_list(levels)}
        absent = [level for level, found in places.items() if not found]
        order = [at for found in places.values() for at in found]
        rest = [
            own for at, own in enumerate(column.labels) if at not in order and not is_off_scale(own)
        ]
        if absent and rest:
            raise DygraphError(
                f"{where} lists {listing(absent)}, but the data have {listing(rest)}"
                + "; on the command line, put a level with a comma in double quotes"
                * any("," in str(own) for own in rest)
            )
        return Order(tuple(column.labels[at] for at in order), declared=True)
    if (found := detect_order(column)) is not None:
        return Order(found.levels, declared=True)
    if column.listed or len(column.labels) < 2:
        return Order(tuple(own for own in column.labels if not is_off_scale(own)), declared=True)
    raise DygraphError(
        f"{where} cannot tell the order of {listing(column.labels)}; list them from low to high"
    )
