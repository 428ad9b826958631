"""The headers of survey tools, which may take several rows."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from dygraph.errors import notify
from dygraph.survey.exports.bookkeeping import find_tool, is_bookkeeping
from dygraph.survey.exports.tidy import is_case_label

_IMPORT_ID = re.compile(r"""\{\s*["']ImportId""")
_WHOLE_QUESTION = ("", "Response", "Open-Ended Response")


class Header(NamedTuple):
    top: int
    start: int  # the first row of data
    names: list[str]
    questions: dict[int, str]
    groups: dict[int, str]


def find_export_header(rows: list[list[str]]) -> Header | None:
    filled = [line for line, row in enumerate(rows[:30]) if any(row)]
    for place, top in enumerate(filled[:10]):
        below = filled[place + 1 : place + 3]
        header = _qualtrics(rows, top, below) or _sosci(rows, top, below)
        header = header or _spanning(rows, top, below)
        if header:
            if header.start > top + 1:
                notify(
                    f"the header takes {header.start - top} rows, which are not counted as "
                    "respondents"
                )
            return header
        if find_tool(rows[top]):
            return Header(top, top + 1, rows[top], {}, {})
    return None


def _qualtrics(rows: list[list[str]], top: int, below: list[int]) -> Header | None:
    """Names, then the questions' wording, then import codes; either of the last two may be gone."""
    names = list(rows[top])
    questions = {}
    start = top + 1
    legacy = bool(below) and names[0] == "V1" and find_tool(rows[below[0]]) == "Qualtrics"
    coded = [line for line in below if any(map(_IMPORT_ID.match, rows[line]))]
    if not (
        legacy
        or find_tool(names) == "Qualtrics"
        or (coded and sum(map(bool, names)) >= sum(map(bool, rows[coded[0]])))
    ):
        return None
    if below and below[0] not in coded:
        wording = rows[below[0]]
        under_dates = [
            text
            for name, text in zip(names, wording, strict=False)
            if is_bookkeeping("Qualtrics", name) and "date" in name.lower()
        ]
        if (
            coded
            or legacy
            or (under_dates and all(text and not re.search(r"\d", text) for text in under_dates))
        ):
            questions = dict(enumerate(wording))
            start = below[0] + 1
    for position, text in questions.items() if legacy else ():
        if position < len(names) and re.fullmatch(r"V\d+", names[position]):
            names[position] = text
    return Header(top, coded[-1] + 1 if coded else start, names, questions, {})


def _sosci(rows: list[list[str]], top: int, below: list[int]) -> Header | None:
    """Names, then the questions' wording."""
    names = rows[top]
    if not below or "CASE" not in names or find_tool(names) != "SoSci Survey":
        return None
    wording = dict(enumerate(rows[below[0]]))
    if not is_case_label(wording.get(names.index("CASE"), "")):
        return None
    return Header(top, below[0] + 1, names, wording, {})


def _spanning(rows: list[list[str]], top: int, below: list[int]) -> Header | None:
    """SurveyMonkey: a question stands over its first column, and the next row names its parts."""
    if not below:
        return None
    width = max(len(rows[top]), len(rows[below[0]]))
    upper, lower = ([*rows[line], *[""] * width][:width] for line in (top, below[0]))
    under_bookkeeping = [
        part
        for name, part in zip(upper, lower, strict=True)
        if is_bookkeeping("SurveyMonkey", name)
    ]
    likely = find_tool(upper) == "SurveyMonkey" or sum(map(bool, upper)) > len(under_bookkeeping)
    spans = likely and len(under_bookkeeping) > 1 and not any(under_bookkeeping[:2])
    if not spans and not (
        sum(map(bool, upper)) > 1
        and set(lower) & set(_WHOLE_QUESTION[1:])
        and not any(set(rows[line]) & set(_WHOLE_QUESTION[1:]) for line in below[1:])
    ):
        return None
    return _spanning_header(upper, lower, top, below[0] + 1)


def _spanning_header(upper: list[str], lower: list[str], top: int, start: int) -> Header:
    names = []
    stems = {}
    question = ""
    for position, (text, part) in enumerate(zip(upper, lower, strict=True)):
        question = text or question
        name = question if part in _WHOLE_QUESTION else f"{question} - {part}"
        names.append(name if text or part else "")
        stems[position] = question
    uses = Counter(stems.values())
    groups = {position: stem for position, stem in stems.items() if uses[stem] > 1}
    return Header(top, start, names, {}, groups)
