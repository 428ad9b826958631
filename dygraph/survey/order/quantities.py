"""Read the amounts in labels: "18-29", "over 2 hours", "twice a week", "1.000 € et plus".

    label    = [bound] quantity [to quantity] [bound], or a word for zero
    quantity = number [factor] [unit] [noun] [per period]

A lexicon first translates each label into the few English terms that are used here.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dygraph.core.spelling import marks_that_fit, meaning
from dygraph.survey.order.lexicon import Lexicon, tokens

_DAYS = {"second": 1 / 86_400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0}
_DAYS |= {"month": 365 / 12, "quarter": 365 / 4, "year": 365.0}
_METRES = {"mm": 1e-3, "cm": 0.01, "m": 1.0, "km": 1e3}
_METRES |= {"inch": 0.0254, "foot": 0.3048, "mile": 1609.344}
_GRAMS = {"mg": 1e-3, "g": 1.0, "kg": 1e3, "tonne": 1e6}
_GRAMS |= {"oz": 28.349523125, "lb": 453.59237, "stone": 6350.29318}
_UNITS: dict[str, dict[str, float]] = {
    "time": _DAYS,
    "length": _METRES,
    "weight": _GRAMS,
    "volume": {"ml": 1e-3, "cl": 0.01, "l": 1},
    "data": {"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12},
    "share": {"percent": 1},
}
_DIMENSION = {unit: name for name, units in _UNITS.items() for unit in units}
_FACTORS = {"dozen": 12, "hundred": 100, "thousand": 1e3, "lakh": 1e5, "million": 1e6}
_FACTORS |= {"crore": 1e7, "billion": 1e9}
_VAGUE = {"few": 3.0, "several": 3.5, "many": 5.0}
_BOUNDS = {"under": -2, "almost": -2, "atmost": -1, "atleast": 1, "over": 2}

_N = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
_TIME = "|".join(_DAYS)
_EVERY = re.compile(
    rf"(?:({_N}|few|several|many) )?every(?: ({_N}|few|several))?(?: to ({_N}))? ({_TIME})\b"
)
_NAME = re.compile(r"(no|nr|n°|#)\.? ?\d|\w+ [a-z]\d\d?$")  # No. 10 bus, Audi A4
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "vi": 6, "vii": 7, "viii": 8, "ix": 9}
_FRACTIONS = {"½": ".5", "¼": ".25", "¾": ".75"}


@dataclass(frozen=True)
class Quantity:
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
class Amount:
    quantities: list[Quantity] = field(default_factory=list)
    terms: set[str] = field(default_factory=set)  # such as bounds, "ago" and "none"
    before: list[str] = field(default_factory=list)  # unknown words before the first number
    after: list[str] = field(default_factory=list)  # and after it
    between: list[str] = field(default_factory=list)  # those of them before the last number

    @property
    def side(self) -> int:
        """Below or above its number, if it is an open end."""
        sides = [_BOUNDS[term] for term in self.terms if term in _BOUNDS]
        return sides[0] if len(sides) == 1 and len(self.quantities) < 2 else 0

    @property
    def counts_two_things(self) -> bool:
        """As "1 adult, 2 children" does."""
        last = self.after[len(self.between) :]
        return bool(self.between and last) and self.between[0][:3] != last[0][:3]

    @property
    def is_bare(self) -> bool:
        has_unit = any(quantity.unit for quantity in self.quantities)
        return self.terms <= {"per", "to"} and not (self.after or has_unit or self.is_band)

    @property
    def is_band(self) -> bool:
        return len(self.quantities) == 2 or self.side != 0


def read_amounts(labels: Sequence[str], lexicon: Lexicon) -> list[Amount] | None:
    """The amounts of a column's labels, under one decimal mark; None if any does not read."""
    texts = [_with_decimals(label) for label in labels]
    decimal = _decimal_mark(texts)
    if decimal is None:
        return None
    translated = _with_millions([_translate(text, decimal, lexicon) for text in texts])
    amounts = [amount for terms in translated if (amount := _parse(terms))]
    return amounts if len(amounts) == len(texts) else None


def is_band(text: str, lexicon: Lexicon) -> bool:
    """Whether a label is a range, an open end or a measure."""
    return any(
        amount.is_band or quantity.period or quantity.unit
        for amount in read_amounts([text], lexicon) or ()
        for quantity in amount.quantities
    )


def is_unit(text: str, lexicon: Lexicon) -> bool:
    """Whether these words would make an amount of a number before them: "weeks", "a day"."""
    terms = [term for term in _translate(text, ".", lexicon) if term != "per"]
    return bool(terms) and (terms[0] in _DIMENSION or terms[0] in _FACTORS)


def _with_decimals(text: str) -> str:
    """Spell out fractions, .5, 5'2", 1h30 and 1,00,000."""
    text = re.sub(r"(\d*) ?([½¼¾])", lambda found: f" {found[1] or 0}{_FRACTIONS[found[2]]}", text)
    text = re.sub(r"(?<![\d/])([1-3])/([2-4])(?![\d/])", _fraction, text)
    text = re.sub(r"(?<![\w.])\.(?=\d)", "0.", text)
    text = re.sub(r"(?<=\d)' ?(?=\d\d?(?!\d))", " ft ", text)
    text = re.sub(r"( ft \d\d?)(?!\d)( ?(\"|''|in\b|inch(es)?))?", r"\1 inch ", text)
    text = re.sub(r"\b(\d\d?) ?h ?([0-5]\d)\b(?! ?m)", r"\1 h \2 min", text)
    return re.sub(r"\b\d\d?(,\d\d)+,\d{3}\b", lambda found: found[0].replace(",", ""), text)


def _fraction(found: re.Match[str]) -> str:
    return f"{int(found[1]) / int(found[2]):.2f}" if found[1] < found[2] else found[0]


def _decimal_mark(texts: Sequence[str]) -> str | None:
    """One mark for all the labels. If every mark precedes three digits, it groups thousands."""
    numbers = [token for text in texts for token in tokens(text) if token[0].isdecimal()]
    marks = marks_that_fit(numbers)
    unused = [mark for mark in marks if not any(mark in number for number in numbers)]
    return marks[0] if len(marks) == 1 else next(iter(unused), None)


def _translate(text: str, decimal: str, lexicon: Lexicon) -> list[str]:
    """A label's terms. An unknown word keeps its stem, after a question mark."""
    if _NAME.match(text):
        return ["unclear"]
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
    return _in_standard_form(" ".join(terms)).split()


def _in_standard_form(line: str) -> str:
    line = re.sub(rf"^({_TIME}) ({_N})$", r"\2 \1", line)  # "week 2"
    line = re.sub(r"(^|to |dash |under |over |atmost |atleast )dash (?=\d)", r"\1-", line)  # minus
    line = re.sub(r"\bdash\b", "to", line)
    line = re.sub(r"^to (?=(money )?\d)", "atmost ", line)  # "bis 20"
    line = re.sub(rf"\bper (?={_N} ({_TIME})\b)", "every ", line)  # "once in 2 weeks"
    line = re.sub(r"(?<=\d )to times\b|\btimes\b", "", line)
    return _EVERY.sub(_as_rate, " ".join(line.split()))


def _as_rate(every: re.Match[str]) -> str:
    """ "Every 2 to 4 weeks" is 0.25 to 0.5 per week."""
    if not every[2] and not every[3]:
        return f"{every[1] or 1} per {every[4]}"
    count = _VAGUE.get(every[1]) or float(every[1] or 1)
    intervals = [
        _VAGUE.get(interval) or float(interval)
        for interval in (every[3], every[2] or "1")
        if interval
    ]
    if 0 in intervals:
        return "?every"
    return " to ".join(repr(count / interval) for interval in intervals) + f" per {every[4]}"


def _with_millions(labels: list[list[str]]) -> list[list[str]]:
    """Beside money or thousands, m is a million."""
    terms = {term for label in labels for term in label}
    if terms.isdisjoint({"money", "thousand", "billion"}) or "km" in terms:
        return labels
    return [["million" if term == "m" else term for term in label] for label in labels]


def _parse(terms: Sequence[str]) -> Amount | None:
    """Each number starts a quantity, which the factors and units after it extend."""
    amount = Amount()
    found = amount.quantities
    previous = ""
    growing = False  # whether the last quantity may still get a unit or a period
    joined = True  # whether a word stands between the last two quantities
    for term in terms:
        if term in _VAGUE or re.fullmatch(f"-?{_N}", term):
            joined = not growing
            amount.between = list(amount.after)
            found.append(Quantity(_VAGUE.get(term) or float(term), vague=term in _VAGUE))
            growing = True
        elif term in _DAYS and previous == "none":  # "no days"
            continue
        elif term in _FACTORS or term in _DIMENSION:
            if not growing:
                if term not in _DAYS and term not in _FACTORS and previous != "per":
                    return None
                found.append(Quantity(1.0))  # "under a year"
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
        return Amount(terms={"under"})  # "not in the past year" is less than any count
    if len(found) == 2:
        found[0] = _like_the_second(*found)
    return amount


def _is_finite(quantity: Quantity) -> bool:
    return math.isfinite(quantity.value)


def _extended(quantity: Quantity, term: str, after_per: bool) -> Quantity | None:
    if term in _FACTORS:
        return replace(quantity, factor=quantity.factor * _FACTORS[term])
    if after_per and term in _DAYS:
        return replace(quantity, period=_DAYS[term])
    return replace(quantity, unit=term) if quantity.unit is None else None


def _add_smaller_unit(found: list[Quantity]) -> None:
    """Make one quantity of "5 feet 2 inches"."""
    large, small = found[-2:]
    if large.unit and large.dimension == small.dimension and not (large.period or small.period):
        one = replace(large, number=1.0).value
        if small.value < one:
            found[-2:] = [replace(large, number=large.number + small.value / one)]


def _like_the_second(first: Quantity, second: Quantity) -> Quantity:
    """In "1-2 million" the word counts for both numbers, but not in "500,000 to 1 million"."""
    bare = first.factor == 1 and first.unit is None and first.number < second.number
    return replace(
        first,
        factor=second.factor if bare else first.factor,
        unit=first.unit or (None if first.period else second.unit),
        period=first.period or second.period,
    )
