"""What a column looks like, from its name and its values."""

from __future__ import annotations

import datetime
import re

import numpy as np
import pandas as pd

from dygraph.core.limits import MAX_LEVELS, SCALE_POINTS
from dygraph.core.types import Floats
from dygraph.survey.columns import MANY_VALUES, Column
from dygraph.survey.exports.bookkeeping import plain_name

MOST_WHOLE_NUMBERS = 100  # two columns with more would pass the limit on a pair's table

_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")
_MONTH = r"(jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|[a-z]{3,4})? ?([-+]\d[\d:]*)?"
_DATE = (
    r"([a-z]{3,9},? )?(\d{4}[-/.] ?\d\d?[-/.] ?\d\d?\.?|\d\d?[-/.] ?\d\d?[-/.] ?(\d\d){1,2}"
    rf"|\d\d?(st|nd|rd|th|\.)?[- ]?{_MONTH}[-, ]*(\d\d){{1,2}}|{_MONTH} \d\d?(st|nd|rd|th)?,? "
    rf"\d{{4}}"
    rf"|\d{{4}}年\d\d?月\d\d?日)([t,: ]+(at )?{_TIME})?"
)
_ADDRESS = (
    r"\S+@\S+\.\w+|(https?://|www\.)\S+|(\d{1,3}\.){3}(\d{1,3}|\*)|([0-9a-f]{0,4}:){3,7}[0-9a-f]{0,4}"
    r"|\d+\w? .+ (st|street|rd|road|ave|avenue|lane|ln|drive|dr|blvd|way)\b.*"
)
_NAMED_ID = (
    r"(.*_)?(id|uid|uuid|guid|seqn|serial|identifier)(_.*)?|(resp|case|row|user|p"
    r"|hh)[a-z]*(id|no|num)|idno"
)
_NAMED_DATE = (
    r"(.*_)?(date|time|timestamp|datetime|dob|submitted|created)(_.*)?|(start|end|submit)date"
)
_NAMED_ADDRESS = (
    r"(.*_)?(zip|zipcode|postcode|postal|phone|telephone|latitude|longitude|lat|lon|lng)(_.*)?"
)
_NAMED_TEXT = (
    r".*(please_(specify|describe|explain)|open_ended).*|.+_text|(comments?|notes?|other)(_\d+)?"
)
# The whole name, but for a prefix such as "pa" (father's) and the year of the edition.
_NAMED_CLASSIFICATION = (
    r"([a-z]{1,3}_?|.+_)?(isco|isc(?=\d)|occ|occupation|soc(?=_?\d)|ind(?=\d)|indus|industry|naics"
    r"|nace|icd|country|county|municipality|district)(_?\d+[a-z]?)?|.+_code"
)
_NAMED_WEIGHT = r".*(weight|wght|wgt|gewicht|poids|ponder).*|(.*_)?(wt.*|.{0,6}wt\d*|w|pw)(_.*)?"
# With the names of NHANES, the GSS, BRFSS, MEPS and NHIS.
_NAMED_DESIGN = {
    "clusters": r"(.*psu|(.*_)?(cluster|secu))(_?(id|no|num|\d+))?",
    "strata": r"(.*strat(a|um)|[vp]strat|sdmvstra|ststr|varstr)(_?(id|no|num|\d+))?",
}


def _named(column: Column, pattern: str) -> bool:
    """Only a name counts, not a word within a question."""
    name = plain_name(_WORD_BREAK.sub("_", str(column.name)))
    return (name.count("_") < 4 or pattern is _NAMED_TEXT) and bool(re.fullmatch(pattern, name))


def _mostly(labels: list[str], pattern: str) -> bool:
    return sum(bool(re.fullmatch(pattern, label)) for label in labels) > 0.8 * len(labels)


def has_many_values(column: Column) -> bool:
    distinct = len(column.labels)
    return distinct > SCALE_POINTS or 10 <= distinct == column.answered


def _seldom_repeats(column: Column, people: Floats) -> bool:
    distinct = len(column.labels)
    rows = column.answered
    return 10 <= distinct == rows or (distinct > 20 and distinct > 0.7 * max(rows, people.sum()))


def no_answer(column: Column, people: Floats) -> str | None:
    """What the column is, if not a question's answers. `people` counts those at each level."""
    distinct = len(column.labels)
    first = next(iter(column.labels), None)
    if isinstance(first, datetime.date | datetime.time | datetime.timedelta | pd.Period):
        return "a date or time"
    many = distinct > MOST_WHOLE_NUMBERS or _seldom_repeats(column, people)
    if many and _named(column, _NAMED_ID):
        return "an identifier"
    if distinct > SCALE_POINTS and _named(column, _NAMED_ADDRESS):
        return "an address"
    if column.mostly_numbers:
        return _number_is_no_answer(column, people)
    return _text_is_no_answer(column, people)


def _text_is_no_answer(column: Column, people: Floats) -> str | None:
    distinct = len(column.labels)
    texts = [str(label).casefold() for label in column.labels[:: max(distinct // 200, 1)]]
    if _mostly(texts, _DATE) or (distinct > 2 * SCALE_POINTS and _mostly(texts, _TIME)):
        return "a date or time"
    if _mostly(texts, _ADDRESS):
        return "an address"
    mostly_blank = column.answered < len(column.codes) / 2
    words = np.mean([text.count(" ") + 1 for text in texts or [""]])
    if _seldom_repeats(column, people) or distinct > MANY_VALUES:
        return "an identifier" if words < 1.2 and not mostly_blank else "free text"
    if column.ranks is not None:  # the labels of codes were not written in
        return None
    once = int((people <= 1).sum())  # answers that one person gave
    if mostly_blank and (_named(column, _NAMED_TEXT) or once > max(1, 0.6 * people.sum())):
        return "free text"
    written_in = once >= (8 if mostly_blank else 20) and once > 0.7 * distinct
    return "free text" if written_in and (words > 2 or distinct > MAX_LEVELS) else None


def _number_is_no_answer(column: Column, people: Floats) -> str | None:
    named_date = _named(column, _NAMED_DATE)
    if not named_date and not _seldom_repeats(column, people):
        return None
    numbers = column.numbers[~np.isnan(column.numbers)]
    low = numbers.min()
    high = numbers.max()
    # A spreadsheet's serial days, YYYYMMDD, and seconds or milliseconds since 1970.
    spans = ((1e4, 6e4), (1.9e7, 2.1e7), (1e9, 1e13))
    if named_date and any(start < low and high < stop for start, stop in spans):
        return "a date or time"
    one_each = len(numbers) >= 0.95 * people.sum() and _seldom_repeats(column, people)
    if not one_each or (numbers % 1).any():
        return None
    numbered = high - low < 1.5 * len(numbers) or (low >= 1e5 and high < 1.1 * low)
    return "an identifier" if numbered or low >= 1e9 else None


def _has_fractions(column: Column) -> bool:
    return bool((np.nan_to_num(column.numbers) % 1).any())


def is_continuous(column: Column, people: Floats, forced: bool) -> bool:
    """Too many numbers to serve as levels."""
    if not has_many_values(column) or not column.mostly_numbers:
        return False
    fractional = len(column.labels) > SCALE_POINTS and _has_fractions(column)
    most = MAX_LEVELS if forced else MOST_WHOLE_NUMBERS
    return fractional or len(column.labels) > most or _seldom_repeats(column, people)


def is_classification(column: Column) -> bool:
    """Whether many whole numbers are the codes of occupations, industries, places or the like."""
    return _named(column, _NAMED_CLASSIFICATION) and not _has_fractions(column)


def design_role(column: Column) -> str | None:
    """Either "clusters" or "strata", if the column is named as those of a survey's design are."""
    if len(column.labels) < 2:
        return None
    return next((role for role, names in _NAMED_DESIGN.items() if _named(column, names)), None)


def looks_like_weights(column: Column, people: Floats) -> bool:
    named = _named(column, _NAMED_WEIGHT)
    if not named and len(column.labels) <= SCALE_POINTS:
        return False
    known = np.isfinite(column.numbers)
    numbers = column.numbers[known]
    if len(numbers) < 2 or not column.mostly_numbers or (numbers < 0).mean() > 0.2:
        return False
    fractional = bool((numbers % 1).any())
    many = len(numbers) > SCALE_POINTS
    if named:
        return fractional or many
    return fractional and many and bool(abs(np.average(numbers, weights=people[known]) - 1) < 1e-3)
