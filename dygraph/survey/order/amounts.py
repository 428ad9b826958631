"""Rank labels by their amounts, if they measure one thing and their bands do not nest."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from dygraph.survey.order.lexicon import Lexicon
from dygraph.survey.order.quantities import Amount, Quantity, read_amounts
from dygraph.survey.order.spans import Ranking, Span, point

_NUDGE = 1e-9  # the share by which a bound moves its number
_LIFETIME = 36_500.0  # in days: the period of "once or twice" beside "monthly" and "weekly"


def order_by_amount(texts: Sequence[str], lexicon: Lexicon) -> Ranking | None:
    amounts = read_amounts(texts, lexicon)
    if amounts is None or not _count_one_thing(amounts):
        return None
    if len(set("".join(texts)) & set("$€£¥₹")) > 1:
        return None
    if all(own.is_bare for own in amounts) and all(re.match(r"[^\W\d]+ \d", own) for own in texts):
        return None  # a filler can make a name too: The 100
    completed = _in_common_units(amounts)
    if completed is None:
        return None
    spans = [span for own in completed if (span := _span(own, completed))]
    if len(spans) < len(texts):
        return None
    order = sorted(range(len(spans)), key=spans.__getitem__)
    for low, high in pairwise(order):
        if spans[low] == spans[high] or spans[low].high > spans[high].high:
            return None
    return tuple(order) if _ends_are_outermost([completed[at] for at in order]) else None


def _count_one_thing(amounts: Sequence[Amount]) -> bool:
    """A word before a number makes it a name (Line 3), and one after it may be a unit."""
    counted = [own for own in amounts if own.quantities]
    if all(own.quantities[0].vague and own.after for own in counted):  # "much trouble"
        return False
    if any(own.before for own in counted):
        bands = sum(own.is_band for own in counted)
        alike = len({tuple(own.before) for own in counted if own.before}) == 1
        measured = all("money" in own.terms or own.quantities[-1].unit for own in counted)
        if not (bands == len(amounts) or (alike and (bands or measured))):
            return False
    if any("ordinal" in own.terms and own.after for own in counted):  # 5th Avenue
        return False
    if any(own.counts_two_things for own in counted):
        return False
    measures = [own for own in counted if own.quantities[-1].dimension]
    if measures and not any(own.after for own in measures) and any(own.after for own in counted):
        return False  # "2 hours" beside "3 cats"
    nouns = sorted(([word[:4] for word in own.after] for own in counted if own.after), key=len)
    return all(own[0] == nouns[-1][0] and set(own) <= set(nouns[-1]) for own in nouns)


def _in_common_units(amounts: Sequence[Amount]) -> list[Amount] | None:
    """Give a bare number the unit and period of the others, where there is no doubt."""
    every = [own for amount in amounts for own in amount.quantities if own.number]
    units = {own.unit for own in every if own.dimension}
    periods = {own.period for own in every if own.period}
    largest = max((own.number for own in every), default=0)
    largest_is_rate = any(own.period and own.number == largest for own in every)

    def completed(quantity: Quantity) -> Quantity:
        unit = quantity.unit or (next(iter(units)) if len(units) == 1 else None)
        period = quantity.period
        if period is None and len(periods) == 1 and (largest_is_rate or quantity.dimension):
            period = next(iter(periods))
        elif period is None and len(periods) > 1 and not unit and quantity.number < 4:
            period = _LIFETIME
        return replace(quantity, unit=unit, period=period)

    if len(units) == 1 and periods and any(own.period and not own.dimension for own in every):
        return None  # "daily" beside "2 days" or "2 hours a day"
    full = list(map(completed, every))
    if len({(own.dimension, own.period is None) for own in full}) > 1:
        return None
    vague = {(own.unit, own.period) for own in full if own.vague}
    if any((own.unit, own.period) in vague and own.number > 2 for own in full if not own.vague):
        return None  # "several" beside "4"
    return [replace(own, quantities=list(map(completed, own.quantities))) for own in amounts]


def _span(amount: Amount, column: Sequence[Amount]) -> Span | None:
    if not amount.quantities:
        return _span_without_number(amount, column)
    values = [own.value for own in amount.quantities]
    if amount.terms & {"none", "never"} and not amount.is_band:  # "not every day"
        nudged = values[0] * (1 - 2 * _NUDGE)
        return point(nudged) if amount.quantities[0].period else None
    if values[0] > values[-1] and len({own.period for own in amount.quantities}) == 1:
        return None
    nudge = amount.side * _NUDGE * (abs(values[0]) or _NUDGE)
    return Span(min(values) + nudge, max(values) + nudge)


def _span_without_number(amount: Amount, column: Sequence[Amount]) -> Span | None:
    """ "Never", "no children", "less often" or "all the time"."""
    every = [quantity for own in column for quantity in own.quantities]
    terms = {term for own in column for term in own.terms}
    units = {own.unit for own in every if own.dimension == "time" and not own.period}
    if any(own.value < 0 for own in every) or (units and "ago" in terms):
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
    counted = [own for own in ordered if own.quantities and own.quantities[-1].number]
    if any(own.quantities[0].period for own in counted):
        return True
    return not any(
        (low.side > 0 and high.is_band and high.side <= 0) or (high.side < 0 <= low.side)
        for low, high in pairwise(counted)
    )
