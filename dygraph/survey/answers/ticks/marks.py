"""Questions with a column for each box, which holds a mark or else is blank."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from dygraph.core.spelling import fold
from dygraph.core.types import Name
from dygraph.survey.answers.ticks.tick import SEEN, Question, Tick, missing_in, ticks_of
from dygraph.survey.frame.columns import Column
from dygraph.survey.frame.frames import Frame
from dygraph.survey.order.scales import yes_or_no
from dygraph.survey.roles.appearance import no_answer

_MARKS = {"1", "true", "x", "y", "yes", "on", "checked", "selected", "ticked", "\u2713", "\u2714"}
_NO_MARKS = re.compile(
    r"0|n|f|false|falsch|faux|falso|off|n/?a|[-.?]"
    r"|(un|not )(checked|ticked|selected|mentioned|quoted|chosen|marked)"
    r"|(nicht|niet) (aus)?(gewählt|genannt|angekreuzt|gekozen|genoemd|geselecteerd|aangevinkt)"
    r"|(non?|não) (coché|cité|s[ée]le[cz]+t?ion|men[ctz]ion|marcad)\w*"
)
# A question's name before a box's: Q2_1, sym___1, pet/cat, Q2[SQ001], "Which? - Bus", "Modes: Bus".
_STEM = re.compile(r"(.+?)\s*(?:\[.*\]|\(choice=.*|___.+| - .+|: .+|/[^/]+|[_.][^_.\s]+)", re.S)


def marked_questions(
    frame: Frame, na: Mapping[Name, Sequence[Any]], usable: Sequence[int]
) -> list[Question]:
    """Among the columns at the places `usable`."""
    seen = [SEEN] if frame.tool == "Qualtrics" else []
    codes = {position: [*na[frame.columns[position].name], *seen] for position in usable}
    answers = {position: frame.columns[position].without(codes[position]) for position in usable}
    single_valued = {
        position
        for position in usable
        if _is_single_valued(frame.columns[position], answers[position])
    }
    boxes = [
        position
        for position in sorted(single_valued)
        if _is_box(
            answers[position],
            beside_another=not single_valued.isdisjoint([position - 1, position + 1]),
        )
        and not any(
            _is_coded_twin(answers[position], answers.get(other))
            for other in (position - 1, position + 1)
        )
    ]
    return [
        _question(frame, {position: answers[position] for position in places}, codes)
        for places in _by_question(frame, boxes)
    ]


def _is_single_valued(column: Column, answers: Column) -> bool:
    if len(answers.labels) != 1 or column.choice:
        return False
    return column.codes.min() < 0 or bool(len(column.labels) > 1 and column.matching([SEEN]))


def _is_box(column: Column, beside_another: bool) -> bool:
    """Whether a column's one value is a tick. If everyone who was asked said no, it is not."""
    value = fold(str(column.labels[0]))
    wording = fold(str(column.question or column.name))
    if value in _MARKS:
        return True
    if _NO_MARKS.fullmatch(value) or yes_or_no(value) is False:
        # Unless that is the option, as in "Which? - No".
        return value != "0" and bool(re.search(rf"( - |: |\[|=){re.escape(value)}\W*$", wording))
    if re.search(rf"\b{re.escape(value)}\W*$", wording):
        return True
    return beside_another and not no_answer(column, np.array([column.answered], float))


def _is_coded_twin(column: Column, neighbour: Column | None) -> bool:
    """Whether the question's next box has a value for "no", so that its blanks are missing."""
    if neighbour is None or len(neighbour.labels) != 2:
        return False
    same_question = _stem(column) is not None and _stem(column) == _stem(neighbour)
    return same_question and np.array_equal(column.codes < 0, neighbour.codes < 0)


def _stem(column: Column) -> Name | None:
    if column.group is not None:
        return column.group
    parts = _STEM.fullmatch(str(column.name))
    return parts[1] if parts else None


def _by_question(frame: Frame, boxes: list[int]) -> list[list[int]]:
    """Boxes that follow each other under one stem. Neighbours without a common stem go together."""
    questions: list[list[int]] = []
    loose = False  # whether the last question is made of such neighbours
    for stem, run in groupby(boxes, key=lambda position: _stem(frame.columns[position])):
        places = list(run)
        if stem is not None and len(places) > 1:
            questions.append(places)
            loose = False
            continue
        for position in places:
            if loose and questions[-1][-1] == position - 1:
                questions[-1].append(position)
            else:
                questions.append([position])
            loose = True
    return questions


def _question(frame: Frame, marks: dict[int, Column], codes: Mapping[int, list[Any]]) -> Question:
    """A code such as -99 is missing, unless its place shows that it stands for an empty box."""
    columns = [frame.columns[position] for position in marks]
    ticked = np.array([mark.codes >= 0 for mark in marks.values()])  # (boxes, rows)
    blank = np.array([column.codes < 0 for column in columns])
    coded = ~ticked & ~blank
    answered = ticked.any(axis=0)
    untouched = np.logical_and.reduce(blank)
    seen = frame.tool == "Qualtrics" and any(column.matching([SEEN]) for column in columns)
    beside_ticks = coded[:, answered].sum()
    fills_boxes = beside_ticks > (0 if seen else blank[:, answered].sum())

    boxes = []
    for column, (position, mark) in zip(columns, marks.items(), strict=True):
        if fills_boxes:
            tick = Tick(column.name, frozenset([fold(str(mark.labels[0]))]))
            boxes.append(tick.apply(column.name, column, unticked=codes[position]))
        elif seen:  # the code fills the rows of those who ticked nothing
            box = Tick(column.name).apply(column.name, column, codes[position], unticked=[SEEN])
            boxes.append(missing_in(box, untouched))
        else:
            boxes.append(Tick(column.name).apply(column.name, column, codes[position]))
    stems = set(map(_stem, columns))
    name = stems.pop() if len(stems) == 1 and len(columns) > 1 else None
    silent = np.zeros_like(untouched) if fills_boxes or seen else untouched
    variables = {position: [box] for position, box in zip(marks, boxes, strict=True)}
    return Question(name or columns[0].name, variables, ticks_of(boxes), silent)
