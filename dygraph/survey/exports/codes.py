"""The codes that a tool writes where there is no answer."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dygraph.errors import examples, listing, notify, plural
from dygraph.survey.frame.columns import Column
from dygraph.survey.frame.frames import Frame


def without_blank_codes(frame: Frame) -> Frame:
    """The frame with those codes as missing values."""
    if frame.tool not in _BLANK_CODES:
        return frame
    codes = {
        column.name: blank_codes(frame.tool, column)
        for column in frame.columns
        if not (column.aside or column.declared)
    }
    changed = [name for name in codes if codes[name]]
    if not changed:
        return frame
    spellings = sorted({str(code) for blanks in codes.values() for code in blanks})
    notify(
        f"in {plural(len(changed), 'column')}, {frame.tool}'s codes for no answer "
        f"({listing(spellings, 3)}) count as missing: {examples(changed)}"
    )
    return replace(
        frame, columns=[column.without(codes.get(column.name, ())) for column in frame.columns]
    )


def blank_codes(tool: str | None, column: Column) -> list[Any]:
    return _BLANK_CODES[tool](column) if tool in _BLANK_CODES else []


def _sosci(column: Column) -> list[Any]:
    """-9 is not answered and -8 invalid; -1 to -3 are ways out, such as "don't know"."""
    labels = column.labels
    numbers = column.numbers
    if column.ranks and np.isnan(numbers).any():  # a labelled file has the codes as ranks
        numbers = np.array([column.ranks[label] for label in labels], float)
    unanswered = np.isin(numbers, [-9, -8])
    way_out = np.isin(numbers, [-1, -2, -3])
    answers = numbers[~unanswered & ~np.isnan(numbers)]
    if (answers < -3).any():  # amounts that can be negative
        return []
    bipolar = way_out.any() and answers.min() == -answers.max()
    marked = np.array([str(label).startswith("[NA]") for label in labels], np.bool_)
    blank = unanswered | marked if bipolar else unanswered | marked | way_out
    return [labels[level] for level in np.flatnonzero(blank)]


def _limesurvey(column: Column) -> list[Any]:
    """Boxes and yes-or-no questions that were not shown. On a longer scale N/A is an answer."""
    return ["N/A"] if "N/A" in column.labels and len(column.labels) <= 3 else []


def _kobo(column: Column) -> list[Any]:
    """Older exports write this for a skipped question."""
    return ["n/a"] if "n/a" in column.labels else []


_BLANK_CODES = {"SoSci Survey": _sosci, "LimeSurvey": _limesurvey, "KoboToolbox": _kobo}
