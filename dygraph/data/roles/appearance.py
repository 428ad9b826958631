"""What a column looks like, from its name and its values."""

from __future__ import annotations

import datetime
import re

import numpy as np
import pandas as pd

from dygraph._runtime.limits import MAX_LEVELS
from dygraph._runtime.types import Array
from dygraph.data.frame.columns import Column
from dygraph.data.roles.bookkeeping import plain_name

SCALE_POINTS = 12  # a numeric column with no more values than this is a rating scale
MOST_WHOLE_NUMBERS = 100  # two columns with more would pass the limit on a pair's table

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
_NAMED_WEIGHT = r".*(weight|wght|wgt|gewicht|poids|ponder).*|(.*_)?(wt.*|.{0,6}wt\d*|w|pw)(_.*)?"


def _named(column: Column, pattern: str) -> bool:
    """Only a name counts, not a word within a question."""
    name = plain_name(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(column.name)))
    return (name.count("_") < 4 or pattern is _NAMED_TEXT) and bool(re.fullmatch(pattern, name))


def _mostly(labels: list[str], pattern: str) -> bool:
    return sum(bool(re.fullmatch(pattern, label)) for label in labels) > 0.8 * len(labels)


def mostly_numbers(column: Column) -> bool:
    return bool(column.labels) and np.isnan(column.numbers).mean() <= 0.2


def has_many_values(column: Column) -> bool:
    distinct = len(column.labels)
    return distinct > SCALE_POINTS or 10 <= distinct == column.answered


def _seldom_repeats(column: Column, people: Array) -> bool:
    distinct, rows = len(column.labels), column.answered
    return 10 <= distinct == rows or (distinct > 20 and distinct > 0.7 * max(rows, people.sum()))


def no_answer(column: Column, people: Array) -> str | None:
    """What the column is, if not a question's answers. `people` counts those at each level."""
    distinct, first = len(column.labels), next(iter(column.labels), None)
    blank = column.answered < len(column.codes) / 2
    if isinstance(first, datetime.date | datetime.time | datetime.timedelta | pd.Period):
        return "a date or time"
    if (
        distinct >= 10
        and _named(column, _NAMED_ID)
        and (_seldom_repeats(column, people) or distinct > MOST_WHOLE_NUMBERS)
    ):
        return "an identifier"
    if distinct > SCALE_POINTS and _named(column, _NAMED_ADDRESS):
        return "an address"
    if mostly_numbers(column):
        return _number_is_no_answer(column, people)
    texts = [str(label).casefold() for label in column.labels[:: max(distinct // 200, 1)]]
    if _mostly(texts, _DATE) or (distinct > 2 * SCALE_POINTS and _mostly(texts, _TIME)):
        return "a date or time"
    if _mostly(texts, _ADDRESS):
        return "an address"
    once, words = int((people <= 1).sum()), np.mean([text.count(" ") + 1 for text in texts or [""]])
    if _seldom_repeats(column, people) or distinct > MAX_LEVELS:
        return "an identifier" if words < 1.2 and not blank else "free text"
    if blank and (_named(column, _NAMED_TEXT) or (once > 1 and once > 0.6 * people.sum())):
        return "free text"
    return (
        "free text"
        if once >= (8 if blank else 20) and once > 0.7 * distinct and words > 2
        else None
    )


def _number_is_no_answer(column: Column, people: Array) -> str | None:
    numbers = column.numbers[~np.isnan(column.numbers)]
    low, high = numbers.min(), numbers.max()
    # A spreadsheet's serial days, YYYYMMDD, and seconds or milliseconds since 1970.
    spans = ((1e4, 6e4), (1.9e7, 2.1e7), (1e9, 1e13))
    if _named(column, _NAMED_DATE) and any(start < low and high < stop for start, stop in spans):
        return "a date or time"
    if (
        (numbers % 1).any()
        or len(numbers) < 0.95 * people.sum()
        or not _seldom_repeats(column, people)
    ):
        return None
    numbered = high - low < 1.5 * len(numbers) or (low >= 1e5 and high < 1.1 * low)
    return "an identifier" if numbered or low >= 1e9 else None


def is_continuous(column: Column, people: Array, forced: bool) -> bool:
    """Too many numbers to serve as levels."""
    if not has_many_values(column) or not mostly_numbers(column):
        return False
    fractional = len(column.labels) > SCALE_POINTS and bool(
        (np.nan_to_num(column.numbers) % 1).any()
    )
    most = MAX_LEVELS if forced else MOST_WHOLE_NUMBERS
    return fractional or len(column.labels) > most or _seldom_repeats(column, people)


def looks_like_weights(column: Column, people: Array) -> bool:
    known = np.isfinite(column.numbers)
    numbers, people = column.numbers[known], people[known]
    if len(numbers) < 2 or not mostly_numbers(column) or (numbers < 0).mean() > 0.2:
        return False
    fractional = bool((numbers % 1).any())
    if _named(column, _NAMED_WEIGHT):
        return fractional or len(numbers) > SCALE_POINTS
    return (
        fractional
        and len(numbers) > SCALE_POINTS
        and abs(np.average(numbers, weights=people) - 1) < 1e-3
    )
