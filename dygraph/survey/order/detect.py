"""Decide which variables have ordered levels, and say which level is high where it is in doubt."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dygraph.core.dataset import Order, as_list, check_distinct, locate
from dygraph.core.types import Name
from dygraph.errors import DygraphError, argument, listing
from dygraph.survey.columns import Column
from dygraph.survey.order.off_scale import is_off_scale, is_other, may_be_on_scale, stray_codes
from dygraph.survey.order.scales import high_end_may_surprise, order_of_labels, yes_or_no

_NAMED = 3  # variables in the notice about high levels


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
    return {
        every[position]: levels for position, levels in zip(places, wanted.values(), strict=True)
    }


def typed_order(column: Column) -> Order | None:
    """From the column's type alone: the source's order, or else that of its numbers.

    Any other two levels give a sign as they stand.
    """
    labels = column.labels
    if len(labels) < 2:
        return None
    if (ranks := column.ranks) is not None and not column.nominal:
        ranked = [label for label in labels if not math.isnan(ranks[label])]
        return Order(tuple(sorted(ranked, key=ranks.__getitem__)), declared=True)
    is_boolean = all(isinstance(label, bool) for label in labels)
    if (column.numeric or is_boolean) and not (column.listed or column.nominal):
        return Order(tuple(sorted(labels)), declared=True)
    return Order(tuple(labels), arbitrary=True) if len(labels) == 2 else None


def detect_order(column: Column) -> Order | None:
    """From the source's order, numbers, or the labels' wording. Two levels give a sign."""
    labels = column.labels
    answers = [label for label in labels if not is_off_scale(label)]
    doubtful = [
        label for label in labels if label not in answers and may_be_on_scale(label, answers)
    ]
    if doubtful and _by_wording([*answers, *doubtful]):
        answers += doubtful
    numbers = dict(zip(column.labels, column.numbers.tolist(), strict=True))
    numeric = [label for label in answers if math.isfinite(numbers[label])]
    words = [label for label in answers if not math.isfinite(numbers[label])]
    whole = all(float(numbers[label]).is_integer() for label in numeric)
    anchored = 2 * len(numeric) >= len(answers) > 2  # as in "Not at all", 2, 3, 4, "Very"
    if column.ranks is not None and column.declared:
        order = _by_categories(labels, answers)
    elif column.ranks is not None and (anchored or not column.nominal):
        order = _by_source(column, answers)
    elif column.nominal and len(numeric) == len(answers) > 2:
        return None
    elif len(numeric) == len(answers):
        on_scale = [label for label in answers if numbers[label] not in column.strays]
        order = Order(_by_number(on_scale, numbers), by_codes=whole)
    elif worded := _by_wording(answers):
        order = worded
    elif 3 <= len(numeric) >= len(answers) - 2:  # a word among codes
        order = Order(tuple(sorted(numeric, key=numbers.__getitem__)), by_codes=whole)
    elif len(numeric) <= 2 and len(words) >= 3 and (worded := _by_wording(words)):  # and vice versa
        order = worded
    elif len(answers) == 2 and not any(map(is_other, labels)):
        order = Order(tuple(answers), arbitrary=True)
    else:
        return None
    return order if len(order.levels) > 1 else None


def _by_number(labels: Sequence[Name], numbers: Mapping[Any, float]) -> tuple[Name, ...]:
    known = [label for label in labels if math.isfinite(numbers[label])]
    strays = stray_codes([float(numbers[label]) for label in known])
    kept = (label for label in known if numbers[label] not in strays)
    return tuple(sorted(kept, key=numbers.__getitem__))


def _by_categories(labels: Sequence[Name], answers: Sequence[Name]) -> Order:
    """An ordered categorical, from its first answer to its last.

    The type has no place for "Don't know" but beyond an end, so there it is off the scale.
    """
    places = [level for level, label in enumerate(labels) if label in answers]
    scale = labels[places[0] : places[-1] + 1] if places else ()
    return Order(tuple(scale), declared=True)


def _by_source(column: Column, labels: Sequence[Name]) -> Order:
    """By the ranks of bins, or by a file's codes, which may run either way."""
    assert column.ranks is not None
    levels = _by_number(labels, column.ranks)
    if column.typed is None:
        return Order(levels)
    if list(map(yes_or_no, levels)) == [True, False]:
        return Order(levels[::-1])
    unworded = order_of_labels(levels) is None
    arbitrary = (unworded and len(levels) == 2) or high_end_may_surprise(levels)
    return Order(levels, arbitrary=arbitrary, by_codes=unworded)


def _by_wording(labels: Sequence[Name]) -> Order | None:
    found = order_of_labels(labels)
    if found is None:
        return None
    levels = tuple(labels[level] for level in found)
    return Order(levels, arbitrary=high_end_may_surprise(levels))


def declare_order(column: Column, levels: Any) -> Order:
    """Levels that a list leaves out are off the scale. It may hold levels that do not occur."""
    if levels is not None:
        return Order(_listed_levels(column, as_list(levels)), declared=True)
    if (found := detect_order(replace(column, nominal=False))) is not None:
        return replace(found, declared=True)
    answers = tuple(label for label in column.labels if not is_off_scale(label))
    return _as_listed(column, answers)


def declare_typed_order(column: Column) -> Order:
    """For a column that the user calls ordered, if neither they nor its labels may say how."""
    found = typed_order(replace(column, nominal=False))
    return replace(found, declared=True) if found else _as_listed(column, tuple(column.labels))


def _as_listed(column: Column, answers: tuple[Name, ...]) -> Order:
    if column.listed or len(answers) < 3:
        return Order(answers, declared=True, arbitrary=len(answers) == 2)
    raise DygraphError(
        f"{argument('ordered')} for {column.name!r} cannot tell the order of "
        f"{listing(column.labels)}; list them from low to high"
    )


def _listed_levels(column: Column, levels: list[Any]) -> tuple[Name, ...]:
    where = f"{argument('ordered')} for {column.name!r}"
    check_distinct(levels, f"levels in {where}")
    places = {level: column.matching([level]) for level in levels}
    absent = [level for level, found in places.items() if not found]
    order = [level for found in places.values() for level in found]
    rest = [
        label
        for level, label in enumerate(column.labels)
        if level not in order and not is_off_scale(label)
    ]
    if absent and rest:
        message = f"{where} lists {listing(absent)}, but the data have {listing(rest)}"
        if any("," in str(label) for label in rest):
            message += "; on the command line, put a level with a comma in double quotes"
        raise DygraphError(message)
    return tuple(column.labels[level] for level in order)


def high_levels_line(orders: Mapping[Name, Order]) -> str:
    """Which level counts as high, where the labels do not say; or "" if they all do."""
    highs = [
        f"{listing([order.levels[-1]])} in {listing([name])}"
        for name, order in orders.items()
        if order.arbitrary
    ]
    if not highs:
        return ""
    line = f"signs count as high: {', '.join(highs[:_NAMED])}"
    if len(highs) > _NAMED:
        line += f"; the codebook has {len(highs) - _NAMED:,} more"
    return line
