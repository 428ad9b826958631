"""Questions that have a column for each tick box.

A *marked* box holds a mark or else is blank. A *coded* box holds 0 or 1, perhaps beside a column
that sums the boxes up, and is a binary variable as it stands. But REDCap writes 0 for those who
never saw it, and KoboToolbox writes blanks for those who ticked nothing.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, product
from typing import Any

import numpy as np

from dygraph.core.spelling import fold
from dygraph.core.types import Flags, Name
from dygraph.survey.answers.ticks import SEEN, Question, Tick, missing_in, ticks_of
from dygraph.survey.columns import Column
from dygraph.survey.frames import Frame
from dygraph.survey.order.scales import yes_or_no
from dygraph.survey.roles.appearance import no_answer

SUMMARY = "its options have columns of their own"

_CODINGS = (("0", "1"), ("false", "true"), ("unchecked", "checked"))  # empty, then ticked
_SOSCI_CODINGS = (("1", "2"), ("f", "t"), ("false", "true"))
_REDCAP_BOX = re.compile(r"(.+?)\s*(___|\(choice=).+", re.S)

_MARKS = {"1", "true", "x", "y", "yes", "on", "checked", "selected", "ticked", "\u2713", "\u2714"}
_NO_MARKS = re.compile(
    r"0|n|f|false|falsch|faux|falso|off|n/?a|[-.?]"
    r"|(un|not )(checked|ticked|selected|mentioned|quoted|chosen|marked)"
    r"|(nicht|niet) (aus)?(gewählt|genannt|angekreuzt|gekozen|genoemd|geselecteerd|aangevinkt)"
    r"|(non?|não) (coché|cité|s[ée]le[cz]+t?ion|men[ctz]ion|marcad)\w*"
)
# A question's name before a box's: Q2_1, sym___1, pet/cat, Q2[SQ001], "Which? - Bus", "Modes: Bus".
_STEM = re.compile(r"(.+?)\s*(?:\[.*\]|\(choice=.*|___.+| - .+|: .+|/[^/]+|[_.][^_.\s]+)", re.S)


def coded_questions(frame: Frame, usable: Sequence[int]) -> list[Question]:
    """Among the columns at the places `usable`."""
    codings = _SOSCI_CODINGS if frame.tool == "SoSci Survey" else _CODINGS
    place = {str(name): position for position, name in enumerate(frame.names)}
    by_stem: dict[str, dict[int, Flags]] = {}
    for position in usable:
        column = frame.columns[position]
        stem = _coded_stem(str(column.name), place, frame.tool)
        if stem is not None and (ticked := _ticked(column, codings)) is not None:
            by_stem.setdefault(stem, {})[position] = ticked
    found = (
        _coded_question(frame, stem, ticks, place.get(stem)) for stem, ticks in by_stem.items()
    )
    return [question for question in found if question is not None]


def _coded_stem(name: str, names: dict[str, int], tool: str | None) -> str | None:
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
    spellings = [[fold(str(label)) for label in column.labels]]
    if column.ranks and codings is _SOSCI_CODINGS:  # under labels in any language
        spellings.append([f"{column.ranks[label]:g}" for label in column.labels])
    for texts, (empty, tick) in product(spellings, codings):
        if texts and set(texts) <= {empty, tick}:
            return column.rows_with([level for level, text in enumerate(texts) if text == tick])
    return None


def _coded_question(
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
        stated = np.nan_to_num(summary.values())
        return bool((np.maximum(stated, 0) == counts)[given].all())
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
        _marked_question(frame, {position: answers[position] for position in places}, codes)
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
    if value in _MARKS or (value == wording and beside_another):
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
    same_question = _marked_stem(column) is not None and _marked_stem(column) == _marked_stem(
        neighbour
    )
    return same_question and np.array_equal(column.codes < 0, neighbour.codes < 0)


def _marked_stem(column: Column) -> Name | None:
    if column.group is not None:
        return column.group
    parts = _STEM.fullmatch(str(column.name))
    return parts[1] if parts else None


def _by_question(frame: Frame, boxes: list[int]) -> list[list[int]]:
    """Boxes that follow each other under one stem. Neighbours without a common stem go together."""
    questions: list[list[int]] = []
    loose = False  # whether the last question is made of such neighbours
    for stem, run in groupby(boxes, key=lambda position: _marked_stem(frame.columns[position])):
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


def _marked_question(
    frame: Frame, marks: dict[int, Column], codes: Mapping[int, list[Any]]
) -> Question:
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
    stems = set(map(_marked_stem, columns))
    name = stems.pop() if len(stems) == 1 and len(columns) > 1 else None
    silent = np.zeros_like(untouched) if fills_boxes or seen else untouched
    variables = {position: [box] for position, box in zip(marks, boxes, strict=True)}
    return Question(name or columns[0].name, variables, ticks_of(boxes), silent)
