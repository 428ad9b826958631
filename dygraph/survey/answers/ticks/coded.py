"""Questions with a column of 0 and 1 for each box, and perhaps one that sums them up.

These boxes are binary variables as they stand. But REDCap writes 0 for those who never saw them,
and KoboToolbox writes blanks for those who ticked nothing.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dygraph.core.spelling import fold
from dygraph.core.types import Flags
from dygraph.survey.answers.ticks.tick import Question
from dygraph.survey.frame.columns import Column
from dygraph.survey.frame.frames import Frame

SUMMARY = "its options have columns of their own"

_CODINGS = (("0", "1"), ("false", "true"), ("unchecked", "checked"))  # empty, then ticked
_SOSCI_CODINGS = (("1", "2"), ("f", "t"), ("false", "true"))
_REDCAP_BOX = re.compile(r"(.+?)\s*(___|\(choice=).+", re.S)


def coded_questions(frame: Frame, usable: Sequence[int]) -> list[Question]:
    """Among the columns at the places `usable`."""
    codings = _SOSCI_CODINGS if frame.tool == "SoSci Survey" else _CODINGS
    place = {str(name): position for position, name in enumerate(frame.names)}
    by_stem: dict[str, dict[int, Flags]] = {}
    for position in usable:
        column = frame.columns[position]
        stem = _stem(str(column.name), place, frame.tool)
        if stem is not None and (ticked := _ticked(column, codings)) is not None:
            by_stem.setdefault(stem, {})[position] = ticked
    found = (_question(frame, stem, ticks, place.get(stem)) for stem, ticks in by_stem.items())
    return [question for question in found if question is not None]


def _stem(name: str, names: dict[str, int], tool: str | None) -> str | None:
    """The question that a box's name begins with: the longest that is a column, if any is."""
    if redcap := _REDCAP_BOX.fullmatch(name):
        return redcap[1]
    starts = [name[: mark.start()] for mark in re.finditer(r"[/._]", name)]
    if known := [start for start in starts if start in names]:
        return known[-1]
    return name.rpartition("/")[0] if tool == "KoboToolbox" and "/" in name else None


def _ticked(column: Column, codings: Sequence[tuple[str, str]]) -> Flags | None:
    if len(column.labels) > 2:
        return None
    texts = [fold(str(label)) for label in column.labels]
    for empty, tick in codings:
        if texts and set(texts) <= {empty, tick}:
            return column.rows_with([level for level, text in enumerate(texts) if text == tick])
    return None


def _question(
    frame: Frame, stem: str, by_place: dict[int, Flags], summary_at: int | None
) -> Question | None:
    columns = [frame.columns[position] for position in by_place]
    ticks = np.array(list(by_place.values()))
    blanks = np.array([column.codes < 0 for column in columns])
    blank = np.logical_and.reduce(blanks)
    zeros = ~np.logical_or.reduce(ticks) & ~blank
    variables = {position: [frame.columns[position]] for position in by_place}
    if _REDCAP_BOX.fullmatch(str(columns[0].name)):
        has_zeros = not (ticks | blanks).all()  # or else its blanks are the empty boxes
        return Question(stem, variables, ticks, zeros) if has_zeros else None
    if len(columns) < 2:
        return None
    if summary_at is not None:
        summary = frame.columns[summary_at]
        if not _sums_up(summary, columns, ticks, frame.tool):
            return None
        variables[summary_at] = [replace(summary, aside=SUMMARY)]
    elif zeros.any() or (blanks != blank).any():  # a group of yes-or-no questions
        return None
    if frame.tool == "SoSci Survey" or (zeros.any() and blank.any()):  # it tells the two apart
        return Question(stem, variables, ticks, np.zeros_like(blank))
    if zeros.any():
        return Question(stem, variables, ticks, zeros)
    filled = {
        position: [_with_zeros(frame.columns[position], ticked)]
        for position, ticked in by_place.items()
    }
    return Question(stem, variables | filled, ticks, blank, doubted=True)


def _sums_up(summary: Column, boxes: list[Column], ticks: Flags, tool: str | None) -> bool:
    """Whether a column lists the ticked options or, in SoSci Survey, counts them."""
    given = summary.codes >= 0
    counts = ticks.sum(axis=0)
    if tool == "SoSci Survey":  # or it holds a negative code, for a way out such as "none"
        return bool((np.maximum(summary.values(), 0) == counts)[given].all())
    if counts.max() < 2:  # one choice, with its dummies
        return False
    options = [str(box.name)[len(str(summary.name)) :] for box in boxes]
    if all(option.startswith("/") for option in options):
        return True
    # Under other marks the names could be those of a variable's recodes, so its cells must agree.
    cells = [fold(str(label)).split() for label in summary.labels] + [[]]
    named = np.array([[fold(option[1:]) in cell for cell in cells] for option in options])
    return bool((named[:, summary.codes] == ticks).all(axis=0).mean() > 0.95)


def _with_zeros(column: Column, ticked: Flags) -> Column:
    """The box with its blanks as empty."""
    if len(column.labels) == 2:
        empty = column.codes[~ticked].max()
        return column.with_codes(np.where(column.codes < 0, empty, column.codes))
    codes = ticked.astype(np.int8)
    return Column(column.name, codes, [0, 1], question=column.question).without_unused()
