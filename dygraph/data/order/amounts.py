"""Rank labels that hold amounts: "18-29", "over 2 hours", "twice a week", "1.000 € et plus".

    label    = [bound] quantity [to quantity] [bound], or a word for zero
    quantity = number [factor] [unit] [noun] [per period]

A lexicon first translates each label into the few English terms that are used here.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from dygraph.data.frame.spelling import marks_that_fit, meaning
from dygraph.data.order.lexicon import Lexicon, tokens
from dygraph.data.order.spans import Ranking, Span, point

_DAYS = {"second": 1 / 86_400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0}
_DAYS |= {"month": 365 / 12, "quarter": 365 / 4, "year": 365.0}
_UNITS: dict[str, dict[str, float]] = {
    "time": _DAYS,
    "length": {"mm": 1e-3, "cm": 0.01, "m": 1, "km": 1e3, "inch": 0.0254, "foot": 0.3048}
    | {"mile": 1609.344},
    "weight": {"mg": 1e-3, "g": 1, "kg": 1e3, "tonne": 1e6, "oz": 28.349523125}
    | {"lb": 453.59237, "stone": 6350.29318},
    "volume": {"ml": 1e-3, "cl": 0.01, "l": 1},
    "data": {"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12},
    "share": {"percent": 1},
}
_DIMENSION = {unit: name for name, units in _UNITS.items() for unit in units}
_FACTORS = {"dozen": 12, "hundred": 100, "thousand": 1e3, "lakh": 1e5, "million": 1e6}
_FACTORS |= {"crore": 1e7, "billion": 1e9}
_VAGUE = {"few": 3.0, "several": 3.5, "many": 5.0}
_BOUNDS = {"under": -2, "almost": -2, "atmost": -1, "atleast": 1, "over": 2}
_NUDGE = 1e-9  # the share by which a bound moves its number
_LIFETIME = 36_500.0  # the period of "once or twice" beside "monthly" and "weekly"

_N = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
_TIME = "|".join(_DAYS)
_EVERY = re.compile(
    rf"(?:({_N}|few|several|many) )?every(?: ({_N}|few|several))?(?: to ({_N}))? ({_TIME})\b"
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "vi": 6, "vii": 7, "viii": 8, "ix": 9}
_FRACTIONS = {"½": ".5", "¼": ".25", "¾": ".75"}


@dataclass(frozen=True)
class _Quantity:
    number: float
    factor: float = 1.0
    unit: str | None = None
    period: float | None = None  # in days
    vague: bool = False  # "a few"

    @property
    def dimension(self) -> str | None:
        counts_days = self.unit == "day" and self.period is not None
        return None if self.unit is None or counts_days else _DIMENSION[self.unit]

    @property
    def value(self) -> float:
        size = 1.0 if self.unit is None else _UNITS[_DIMENSION[self.unit]][self.unit]
        return float(f"{self.number * self.factor * size / (self.period or 1):.11g}")


@dataclass
class _Amount:
    quantities: list[_Quantity] = field(default_factory=list)
    terms: set[str] = field(default_factory=set)  # such as bounds, "ago" and "none"
    before: list[str] = field(default_factory=list)  # unknown words before the first number
    after: list[str] = field(default_factory=list)  # and after it

    @property
    def side(self) -> int:
        """Below or above its number, if it is an open end."""
        sides = [_BOUNDS[term] for term in self.terms if term in _BOUNDS]
        return sides[0] if len(sides) == 1 and len(self.quantities) < 2 else 0

    @property
    def is_bare(self) -> bool:
        has_unit = any(own.unit for own in self.quantities)
        return self.terms <= {"per", "to"} and not (self.after or has_unit or self.is_band)

    @property
    def is_band(self) -> bool:
        return len(self.quantities) == 2 or self.side != 0


def order_by_amount(texts: Sequence[str], lexicon: Lexicon) -> Ranking | None:
    texts = [_with_decimals(text) for text in texts]
    decimal = _decimal_mark(texts)
    if decimal is None:
        return None
    translated = _with_millions([_translate(text, decimal, lexicon) for text in texts])
    amounts = [own for terms in translated if (own := _parse(terms))]
    if len(amounts) < len(texts) or not _count_one_thing(amounts):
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


def is_band(text: str, lexicon: Lexicon) -> bool:
    """Whether a label is a range, an open end or a measure."""
    amount = _parse(_translate(text, _decimal_mark([text]) or ".", lexicon))
    if amount is None or not amount.quantities:
        return False
    first = amount.quantities[0]
    return amount.is_band or bool(first.period or first.unit)


def is_unit(text: str, lexicon: Lexicon) -> bool:
    """Whether these words would make an amount of a number before them: "weeks", "a day"."""
    terms = [term for term in _translate(text, ".", lexicon) if term != "per"]
    return bool(terms) and (terms[0] in _DIMENSION or terms[0] in _FACTORS)


def _with_decimals(text: str) -> str:
    """Spell out fractions, a bare decimal mark and Indian groups of digits."""
    text = re.sub(r"(\d*) ?([½¼¾])", lambda own: f" {own[1] or 0}{_FRACTIONS[own[2]]}", text)
    text = re.sub(r"(?<![\d/])([1-3])/([2-4])(?![\d/])", _fraction, text)
    text = re.sub(r"(?<![\w.])\.(?=\d)", "0.", text)
    text = re.sub(r"(?<=\d)' ?(?=\d\d?(?!\d))", " ft ", text)
    text = re.sub(r"( ft \d\d?)(?!\d)( ?(\"|''|in\b|inch(es)?))?", r"\1 inch ", text)
    text = re.sub(r"\b(\d\d?) ?h ?([0-5]\d)\b(?! ?m)", r"\1 h \2 min", text)
    return re.sub(r"\b\d\d?(,\d\d)+,\d{3}\b", lambda own: own[0].replace(",", ""), text)


def _fraction(found: re.Match[str]) -> str:
    return f"{int(found[1]) / int(found[2]):.2f}" if found[1] < found[2] else found[0]


def _decimal_mark(texts: Sequence[str]) -> str | None:
    """One mark for all the labels. If every mark precedes three digits, it groups thousands."""
    numbers = [own for text in texts for own in tokens(text) if own[0].isdecimal()]
    marks = marks_that_fit(numbers)
    unused = [mark for mark in marks if not any(mark in number for number in numbers)]
    return marks[0] if len(marks) == 1 else next(iter(unused), None)


def _translate(text: str, decimal: str, lexicon: Lexicon) -> list[str]:
    """A label's terms. An unknown word keeps its stem, after a question mark."""
    stems = lexicon.stems(text)
    terms = []
    if re.match(r"[a-z]-?\d", text):  # a name such as A40, whatever else the letter may mean
        terms.append(f"?{stems[0]}")
        stems = stems[1:]
    for phrase, known in lexicon.amounts.scan(stems):
        word = phrase[0]
        if known is not None:
            terms += known.split()
        elif word[0].isdecimal() and not isinstance(number := meaning(word, decimal), str):
            terms.append(str(number))
        elif word.rstrip("abc") in _ROMAN and (terms[-1:] == ["rank"] or tokens(text) == phrase):
            terms.append(str(_ROMAN[word.rstrip("abc")] + ("abc".find(word[-1]) + 1) / 10))  # IIb
        elif word not in lexicon.fillers and word[0].isalnum():
            terms.append(f"?{word}")
    line = " ".join(terms)
    line = re.sub(rf"^({_TIME}) ({_N})$", r"\2 \1", line)  # "week 2"
    line = re.sub(r"(^|to |dash |under |over |atmost |atleast )dash (?=\d)", r"\1-", line)
    line = re.sub(r"\bdash\b", "to", line)
    line = re.sub(r"^to (?=(money )?\d)", "atmost ", line)  # "bis 20"
    line = re.sub(rf"\bper (?={_N} ({_TIME})\b)", "every ", line)  # "once in 2 weeks"
    line = re.sub(r"(?<=\d )to times\b|\btimes\b", "", line)
    return _EVERY.sub(_as_rate, " ".join(line.split())).split()


def _as_rate(every: re.Match[str]) -> str:
    """ "Every 2 to 4 weeks" is 0.25 to 0.5 per week."""
    if not every[2] and not every[3]:
        return f"{every[1] or 1} per {every[4]}"
    count = _VAGUE.get(every[1]) or float(every[1] or 1)
    gaps = [_VAGUE.get(gap) or float(gap) for gap in (every[3], every[2] or "1") if gap]
    if 0 in gaps:
        return "?every"
    return " to ".join(repr(count / gap) for gap in gaps) + f" per {every[4]}"


def _with_millions(labels: list[list[str]]) -> list[list[str]]:
    """Beside money or thousands, m is a million."""
    terms = {term for label in labels for term in label}
    if terms.isdisjoint({"money", "thousand", "billion"}) or "km" in terms:
        return labels
    return [["million" if term == "m" else term for term in label] for label in labels]


def _parse(terms: Sequence[str]) -> _Amount | None:
    amount = _Amount()
    found = amount.quantities
    previous = ""
    growing = False  # whether the last quantity may still get a unit or a period
    joined = True  # whether a word stands between the last two quantities
    for term in terms:
        if term in _VAGUE or re.fullmatch(f"-?{_N}", term):
            joined = not growing
            found.append(_Quantity(_VAGUE.get(term) or float(term), vague=term in _VAGUE))
            growing = True
        elif term in _DAYS and previous == "none":  # "no days"
            continue
        elif term in _FACTORS or term in _DIMENSION:
            if not growing:
                if term not in _DAYS and term not in _FACTORS and previous != "per":
                    return None
                found.append(_Quantity(1.0))  # "under a year"
                joined = True
            extended = _extended(found[-1], term, growing and previous == "per")
            if extended is None:
                return None
            found[-1] = extended
            growing = True
            if not joined:
                _add_smaller_unit(found)
        elif term.startswith("?"):
            (amount.after if found else amount.before).append(term[1:])
        else:
            amount.terms.add(term)
            growing = growing and not (term == "to" or (term in _BOUNDS and found[-1].unit))
        previous = term
    if len(found) > 2 or "unclear" in amount.terms or not all(map(_is_finite, found)):
        return None
    if "ago" in amount.terms and amount.terms & {"none", "never"} and len(found) == 1:
        return _Amount(terms={"under"})  # "not in the past year" is less than any count
    if len(found) == 2:
        found[0] = _like_the_second(*found)
    return amount


def _is_finite(quantity: _Quantity) -> bool:
    return math.isfinite(quantity.value)


def _extended(quantity: _Quantity, term: str, after_per: bool) -> _Quantity | None:
    if term in _FACTORS:
        return replace(quantity, factor=quantity.factor * _FACTORS[term])
    if after_per and term in _DAYS:
        return replace(quantity, period=_DAYS[term])
    return replace(quantity, unit=term) if quantity.unit is None else None


def _add_smaller_unit(found: list[_Quantity]) -> None:
    """Make one quantity of "5 feet 2 inches"."""
    large, small = found[-2:]
    if large.unit and large.dimension == small.dimension and not (large.period or small.period):
        one = replace(large, number=1.0).value
        if small.value < one:
            found[-2:] = [replace(large, number=large.number + small.value / one)]


def _like_the_second(first: _Quantity, second: _Quantity) -> _Quantity:
    """In "1-2 million" the word counts for both numbers, but not in "500,000 to 1 million"."""
    bare = first.factor == 1 and first.unit is None and first.number < second.number
    return replace(
        first,
        factor=second.factor if bare else first.factor,
        unit=first.unit or (None if first.period else second.unit),
        period=first.period or second.period,
    )


def _count_one_thing(amounts: Sequence[_Amount]) -> bool:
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
    nouns = sorted(([word[:4] for word in own.after] for own in counted if own.after), key=len)
    return all(own[0] == nouns[-1][0] and set(own) <= set(nouns[-1]) for own in nouns)


def _in_common_units(amounts: Sequence[_Amount]) -> list[_Amount] | None:
    """Give a bare number the unit and period of the others, where there is no doubt."""
    every = [own for amount in amounts for own in amount.quantities if own.number]
    units = {own.unit for own in every if own.dimension}
    periods = {own.period for own in every if own.period}
    largest = max((own.number for own in every), default=0)
    largest_is_rate = any(own.period and own.number == largest for own in every)

    def completed(quantity: _Quantity) -> _Quantity:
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


def _span(amount: _Amount, column: Sequence[_Amount]) -> Span | None:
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


def _span_without_number(amount: _Amount, column: Sequence[_Amount]) -> Span | None:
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


def _ends_are_outermost(ordered: Sequence[_Amount]) -> bool:
    """An open end among the bands betrays a misread unit. Rates have them: "less than weekly"."""
    counted = [own for own in ordered if own.quantities and own.quantities[-1].number]
    if any(own.quantities[0].period for own in counted):
        return True
    return not any(
        (low.side > 0 and high.is_band and high.side <= 0) or (high.side < 0 <= low.side)
        for low, high in pairwise(counted)
    )
