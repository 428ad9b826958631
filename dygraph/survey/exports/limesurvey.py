"""LimeSurvey's own columns, known by their places and values, as their headings are translated.

Its source (createFieldMap, in common_helper.php) puts these first: the response's number, the date
of submission, the last page, the language and the seed. A token, dates and addresses may follow.
The timings come last, led by the total.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from dygraph.core.types import Name
from dygraph.survey.columns import Column

_DATE = r"\d+[-/.]\d+[-/.]\d+.*"
_LANGUAGE = r"[a-z]{2,3}(-[A-Za-z-]+)?"
_ADDRESS = r"https?://.*|[\da-f]+([.:][\da-f]*){3,}"


def opens_like_limesurvey(columns: Sequence[Column]) -> bool:
    if len(columns) < 6:
        return False
    number, submitted, page, language = columns[:4]
    is_numbered = number.numeric and len(number.labels) == len(number.codes)
    is_page = page.numeric and len(page.labels) < 200 and not (page.numbers % 1).any()
    has_language = bool(language.labels) and _holds(language, _LANGUAGE)
    return is_numbered and is_page and has_language and _holds(submitted, _DATE)


def limesurvey_columns(columns: Sequence[Column]) -> set[Name]:
    found = _coded_timings(columns)
    if opens_like_limesurvey(columns):
        opening = [*columns[:4], *takewhile(_is_a_record, columns[4:])]
        found |= {column.name for column in opening + _closing_timings(columns[len(opening) :])}
    return found


def _holds(column: Column, pattern: str) -> bool:
    return all(re.fullmatch(pattern, str(label)) for label in column.labels[:200])


def _is_a_record(column: Column) -> bool:
    """A seed or a token, which are long and differ for everyone; a date; or an address."""
    is_code = len(column.labels) == column.answered and _holds(column, r"\w+")
    lengths = [len(str(label)) for label in column.labels[:200]]
    return (is_code and bool(np.median(lengths or [0]) >= 7)) or (
        bool(column.labels) and _holds(column, f"{_DATE}|{_ADDRESS}")
    )


def _closing_timings(columns: Sequence[Column]) -> list[Column]:
    """Seconds to two decimals, or nothing. Their first is the total, which no other exceeds."""
    closing = list(takewhile(_may_be_seconds, columns[::-1]))[::-1]
    for first, total in enumerate(closing):
        seconds = total.values()
        is_total = total.answered and np.nanmedian(seconds) > 10 and (total.numbers % 1).any()
        if is_total and not any((part.values() > seconds + 0.1).any() for part in closing[first:]):
            return closing[first:]
    return []


def _may_be_seconds(column: Column) -> bool:
    if not column.numeric or not column.labels:
        return not column.labels
    has_hundredths = (np.abs(column.numbers * 10 - np.round(column.numbers * 10)) > 1e-6).mean()
    return bool(has_hundredths > 0.3 and column.numbers.min() >= 0)


def _coded_timings(columns: Sequence[Column]) -> set[Name]:
    """LimeSurvey adds "Time" to a question's code. A question may be named so too: "sleepTime"."""
    codes = [re.split(r"[\[.]", str(column.name))[0] for column in columns]
    timed = {f"{code}Time" for code in codes}
    total = codes.index("interviewtime") if "interviewtime" in codes else len(codes)
    return {
        columns[position].name
        for position, code in enumerate(codes)
        if code in timed or (position > total and code.endswith("Time"))
    }
