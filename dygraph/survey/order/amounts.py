"""Rank labels by their amounts, if they measure one thing and their bands do not nest."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from dygraph.survey.order.lexicon import Lexicon, Ranking, Span, point
from dygraph.survey.order.quantities import Amount, Quantity, read_amounts

_NUDGE = 1e-9  # the share by which a bound moves its number
_LIFETIME = 36_500.0  # in days: the period of "once or twice" beside "monthly" and "weekly"


def order_by_amount(texts: Sequence[str], lexicon: Lexicon) -> Ranking | None:
    amounts = read_amounts(texts, lexicon)
    if amounts is None or not _count_one_thing(amounts):
        return None
    if len(set("".join(texts)) & set("$€£¥₹")) > 1:
        return None
    if all(amount.is_bare for amount in amounts) and all(
        re.match(r"[^\W\d]+ \d", text) for text in texts
    ):
        return None  # a filler can make a name too: The 100
    completed = _in_common_units(amounts)
    if completed is None:
        return None
    spans = [span for amount in completed if (span := _span(amount, completed))]
    if len(spans) < len(texts):
        return None
    order = sorted(range(len(spans)), key=spans.__getitem__)
    for low, high in pairwise(order):
        if spans[low] == spans[high] or spans[low].high > spans[high].high:
            return None
    return tuple(order) if _ends_are_outermost([completed[level] for level in order]) else None


def _count_one_thing(amounts: Sequence[Amount]) -> bool:
    """A word before a number makes it a name (Line 3), and one after it may be a unit."""
    counted = [amount for amount in amounts if amount.quantities]
    if all(amount.quantities[0].vague and amount.after for amount in counted):  # "much trouble"
        return False
    if any(amount.before for amount in counted):
        bands = sum(amount.is_band for amount in counted)
        alike = len({tuple(amount.before) for amount in counted if amount.before}) == 1
        measured = all("money" in amount.terms or amount.quantities[-1].unit for amount in counted)
        if not (bands == len(amounts) or (alike and (bands or measured))):
            return False
    if any("ordinal" in amount.terms and amount.after for amount in counted):  # 5th Avenue
        return False
    if any(amount.counts_two_things for amount in counted):
        return False
    measures = [amount for amount in counted if amount.quantities[-1].dimension]
    if (
        measures
        and not any(amount.after for amount in measures)
        and any(amount.after for amount in counted)
    ):
        return False  # "2 hours" beside "3 cats"
    nouns = sorted(
        ([word[:4] for word in amount.after] for amount in counted if amount.after), key=len
    )
    return all(noun[0] == nouns[-1][0] and set(noun) <= set(nouns[-1]) for noun in nouns)


def _in_common_units(amounts: Sequence[Amount]) -> list[Amount] | None:
    """Give a bare number the unit and period of the others, where there is no doubt."""
    every = [quantity for amount in amounts for quantity in amount.quantities if quantity.number]
    units = {quantity.unit for quantity in every if quantity.dimension}
    periods = {quantity.period for quantity in every if quantity.period}
    largest = max((quantity.number for quantity in every), default=0)
    largest_is_rate = any(quantity.period and quantity.number == largest for quantity in every)

    def completed(quantity: Quantity) -> Quantity:
        unit = quantity.unit or (next(iter(units)) if len(units) == 1 else None)
        period = quantity.period
        if period is None and len(periods) == 1 and (largest_is_rate or quantity.dimension):
            period = next(iter(periods))
        elif period is None and len(periods) > 1 and not unit and quantity.number < 4:
            period = _LIFETIME
        return replace(quantity, unit=unit, period=period)

    if (
        len(units) == 1
        and periods
        and any(quantity.period and not quantity.dimension for quantity in every)
    ):
        return None  # "daily" beside "2 days" or "2 hours a day"
    full = list(map(completed, every))
    if len({(quantity.dimension, quantity.period is None) for quantity in full}) > 1:
        return None
    vague = {(quantity.unit, quantity.period) for quantity in full if quantity.vague}
    if any(
        (quantity.unit, quantity.period) in vague and quantity.number > 2
        for quantity in full
        if not quantity.vague
    ):
        return None  # "several" beside "4"
    return [
        replace(amount, quantities=list(map(completed, amount.quantities))) for amount in amounts
    ]


def _span(amount: Amount, column: Sequence[Amount]) -> Span | None:
    if not amount.quantities:
        return _span_without_number(amount, column)
    values = [quantity.value for quantity in amount.quantities]
    if amount.terms & {"none", "never"} and not amount.is_band:  # "not every day"
        nudged = values[0] * (1 - 2 * _NUDGE)
        return point(nudged) if amount.quantities[0].period else None
    if values[0] > values[-1] and len({quantity.period for quantity in amount.quantities}) == 1:
        return None
    nudge = amount.side * _NUDGE * (abs(values[0]) or _NUDGE)
    return Span(min(values) + nudge, max(values) + nudge)


def _span_without_number(amount: Amount, column: Sequence[Amount]) -> Span | None:
    """ "Never", "no children", "less often" or "all the time"."""
    every = [quantity for other in column for quantity in other.quantities]
    terms = {term for other in column for term in other.terms}
    units = {
        quantity.unit for quantity in every if quantity.dimension == "time" and not quantity.period
    }
    if any(quantity.value < 0 for quantity in every) or (units and "ago" in terms):
        return None
    # "Never" is also the longest wait, and the greatest age at which something happened.
    waits = bool(units) and not (units == {"day"} or units <= {"minute", "hour"})
    if "never" in amount.terms and (waits or "rank" in terms):
        return None
    if amount.terms & {"none", "never"}:
        return point(-math.inf)
    if amount.before or "every" in amount.terms:
        return None
    if amount.side < 0 and "almost" not in amount.terms:
        return point(_NUDGE**2)
    return point(math.inf) if amount.side > 0 or "all" in amount.terms else None


def _ends_are_outermost(ordered: Sequence[Amount]) -> bool:
    """An open end among the bands betrays a misread unit. Rates have them: "less than weekly"."""
    counted = [amount for amount in ordered if amount.quantities and amount.quantities[-1].number]
    if any(amount.quantities[0].period for amount in counted):
        return True
    return not any(
        (low.side > 0 and high.is_band and high.side <= 0) or (high.side < 0 <= low.side)
        for low, high in pairwise(counted)
    )
