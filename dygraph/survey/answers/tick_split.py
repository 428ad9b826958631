"""Put variables in the place of tick boxes, missing for those who never saw the question.

Those who saw it and ticked nothing leave every box empty too. To count the first as "not ticked"
would join all the boxes, and to drop the second would set them against each other. The rest of the
row tells them apart: they quit, or an earlier answer routed them past, or the questions on either
side are blank too.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr, bdtrc

from dygraph.core.types import Flags, Integers, Name
from dygraph.errors import caution, listing, notify, option, plural
from dygraph.survey.answers.tick_columns import coded_questions, marked_questions
from dygraph.survey.answers.tick_lists import listed_question
from dygraph.survey.answers.ticks import Question, missing_in
from dygraph.survey.columns import Column
from dygraph.survey.exports.tidy import Sitting, sittings
from dygraph.survey.frames import Frame

_MOST_LEVELS = 30  # of a closed question; more numbers filter by a threshold
_STRAY_TICKS = 0.01  # the share of the routed who have a tick, as they went back and changed course
_LEAST_TICKING = 0.25  # under this share, a group with no tick may simply have none of the things
_LEAST_TICKERS = 10  # or that share would be that of a rare level, chosen for its ticks
_FILTER_P_VALUE = 1e-6  # every level of every earlier column is tried, so this is small
_STRETCH_P_VALUE = 1e-3


def split_ticks(frame: Frame, na: Mapping[Name, Sequence[Any]], skipped: set[Name]) -> Frame:
    """`na` has each column's missing codes. The `skipped` columns stay as they are.

    They are still read as boxes, as what is left out must not change who saw the others.
    """
    questions = _find_questions(frame, na)
    if not questions:
        return frame
    questionnaire = Questionnaire(frame, questions)
    columns = [[column] for column in frame.columns]
    unseen = {}
    for question in questions:
        places = [
            position
            for position in question.variables
            if frame.columns[position].name not in skipped
        ]
        if not places:
            continue
        found = questionnaire.never_saw(question)
        unseen[question] = found
        for position in places:
            columns[position] = [
                missing_in(box, found.rows) for box in question.variables[position]
            ]
    _announce_unseen(unseen)
    _announce_empty(unseen)
    return replace(frame, columns=[column for parts in columns for column in parts])


def _find_questions(frame: Frame, na: Mapping[Name, Sequence[Any]]) -> list[Question]:
    usable = [
        position
        for position, column in enumerate(frame.columns)
        if not (column.fault or column.aside)
    ]
    questions = coded_questions(frame, usable)
    questions += marked_questions(frame, na, _remaining(usable, questions))
    for position in _remaining(usable, questions):
        column = frame.columns[position]
        if listed := listed_question(position, column, na[column.name], frame.tool):
            questions.append(listed)
    return questions


def _remaining(places: list[int], questions: list[Question]) -> list[int]:
    taken = {position for question in questions for position in question.variables}
    return [position for position in places if position not in taken]


def _announce_unseen(unseen: dict[Question, Unseen]) -> None:
    missed = {
        question.name: absent.rows for question, absent in unseen.items() if absent.rows.any()
    }
    if missed:
        filters = dict.fromkeys(name for absent in unseen.values() for name in absent.filters)
        routing = f" by {listing(filters, 2)}" if filters else ""
        notify(
            f"in {_rows_in(missed)}, tick boxes count as missing, as the person quit or was "
            f"routed past them{routing}: {listing(missed, 3)}"
        )


def _announce_empty(unseen: dict[Question, Unseen]) -> None:
    empty = {question: question.silent & ~absent.rows for question, absent in unseen.items()}
    filled = {
        question.name: rows for question, rows in empty.items() if question.doubted and rows.any()
    }
    if filled:
        notify(
            f"in {_rows_in(filled)}, blank boxes count as not ticked, as nothing shows that the "
            f"person was not asked: {listing(filled, 3)}"
        )
    odd = {
        question.name: empty[question]
        for question in empty
        if has_unexplained_blanks(question, unseen[question].rows)
    }
    if odd:
        caution(
            f"{_rows_in(odd)} have no box ticked, far more than the others suggest; if they were "
            f"not asked, write a code such as 9 in their boxes and pass {option('na', [9])}, as "
            f"they would join the boxes of {listing(odd, 3)}"
        )


def _rows_in(questions: dict[Name, Flags]) -> str:
    return plural(np.any(list(questions.values()), axis=0).sum(), "row")


class Unseen(NamedTuple):
    rows: Flags
    filters: list[Name]  # the earlier questions that routed people past


class _Item(NamedTuple):
    """Another question, as evidence of where people were."""

    position: int
    name: Name
    answered: Flags
    column: Column | None = None  # None for tick boxes, whose blanks prove nothing


class Questionnaire:
    """A frame's questions in their order."""

    def __init__(self, frame: Frame, questions: Sequence[Question]):
        self._sittings = sittings(frame)
        self._questions = questions
        boxed = {position for question in questions for position in question.variables}
        items = [
            _Item(min(question.variables), question.name, question.ticking)
            for question in questions
        ]
        items += [
            _Item(position, column.name, column.codes >= 0, column)
            for position, column in enumerate(frame.columns)
            if position not in boxed and column.labels and not column.aside
        ]
        self._items = sorted(items, key=lambda item: item.position)

    def never_saw(self, question: Question) -> Unseen:
        if not question.silent.any():
            return Unseen(question.silent, [])
        position = min(question.variables)
        sitting = next(sitting for sitting in self._sittings if position in sitting.places)
        before = [
            other for other in self._items if sitting.places.start <= other.position < position
        ]
        after = [other for other in self._items if position < other.position < sitting.places.stop]

        unseen = question.silent & _quit(question, sitting, before, after)
        filters = []
        for name, codes in self._filters(question) if len(question.ticks) > 1 else ():
            routed = _routed(question, codes, ~unseen)
            if routed.any():
                unseen |= routed
                filters.append(name)
        could_be_empty = _could_be_empty(question, question.silent)
        for_everyone = [
            other for other in after if not _is_follow_up(other, question, sitting, could_be_empty)
        ]
        for stretch, telling in _blank_stretches(sitting, before, for_everyone, len(unseen)):
            if _is_unseen_stretch(question, stretch, ~unseen, telling):
                unseen |= stretch & question.silent
        if question.doubted and not _could_be_empty(question, question.silent & ~unseen):
            return Unseen(question.silent, filters)
        return Unseen(unseen, filters)

    def _filters(self, question: Question) -> Iterator[tuple[Name, Integers]]:
        """The earlier answers that could decide who is asked, the nearest first."""
        position = min(question.variables)
        boxes = {min(other.variables): other.ticks for other in self._questions}
        for item in reversed([other for other in self._items if other.position < position]):
            if item.column is None:
                for ticked in (item.answered, *boxes[item.position]):
                    yield item.name, ticked.astype(np.int8)
            elif len(item.column.labels) <= _MOST_LEVELS:
                yield item.name, item.column.codes
            elif item.column.numeric:
                yield item.name, _by_range(item.column, question.ticking)


def _nothing_in(items: Sequence[_Item], rows: int) -> Flags:
    blank = np.ones(rows, np.bool_)
    for item in items:
        blank &= ~item.answered
    return blank


def _quit(question: Question, sitting: Sitting, before: list[_Item], after: list[_Item]) -> Flags:
    """The rows that the tool calls unfinished, and that hold nothing further on."""
    rows = len(question.silent)
    if sitting.unfinished is None:
        return np.zeros(rows, np.bool_)
    ticking = question.ticking
    if sitting.unfinished[ticking].sum() <= 0.9 * ticking.sum():
        return sitting.unfinished & _nothing_in(after, rows)
    # Nobody marks this form as complete, so only a wholly empty one was never opened.
    return _nothing_in(before + after, rows) & bool(before or after)


def _routed(question: Question, codes: Integers, present: Flags) -> Flags:
    """The silent rows at the levels of an earlier answer at which nobody ticks anything."""
    ticking = question.ticking
    levels = codes.astype(np.intp) + 1  # a blank is a level too
    asked = present & (ticking | question.silent)
    people = np.bincount(levels[asked], minlength=levels.max() + 1)
    ticks = np.bincount(levels[ticking], minlength=len(people))
    closed = (people > 0) & (ticks <= _STRAY_TICKS * people)
    if closed.any() and ticks[~closed].sum() >= _LEAST_TICKERS:
        share = ticks[~closed].sum() / people[~closed].sum()
        p_value = bdtr(ticks[closed], people[closed], share).min()
        if share >= _LEAST_TICKING and p_value < _FILTER_P_VALUE:
            return closed[levels] & question.silent
    return np.zeros_like(present)


def _by_range(column: Column, ticking: Flags) -> Integers:
    """0 below the numbers of everyone who ticked, 1 among them, 2 above them, and -1 if blank."""
    values = column.values()
    known = values[ticking & (column.codes >= 0)]
    reaches = values >= known.min(initial=np.inf)
    exceeds = values > known.max(initial=-np.inf)
    return np.where(column.codes < 0, -1, reaches.astype(np.int8) + exceeds)


def _is_closed(item: _Item) -> bool:
    """Whether an item is a question that most who see it answer, unlike a box or a comment."""
    column = item.column
    if column is None:
        return False
    return column.numeric or len(column.labels) <= min(_MOST_LEVELS, column.answered / 3)


def _blank_stretches(
    sitting: Sitting, before: list[_Item], after: list[_Item], rows: int
) -> Iterator[tuple[Flags, bool]]:
    """Rows that are blank around a question, and whether that is telling without a test."""
    earlier = [other for other in before if _is_closed(other)]
    later = [other for other in after if _is_closed(other)]
    # What is never blank may have been filled in by the tool, as an experiment's condition is.
    skippable = [other for other in after if not other.answered.all()]
    if sitting.unfinished is not None:
        yield sitting.unfinished & _nothing_in(skippable, rows), False
    if any(map(_is_closed, skippable)):
        usual = [other for other in skippable if _is_closed(other) and other.answered.mean() > 0.7]
        yield _nothing_in(skippable, rows), len(usual) >= 3
    for neighbours in (earlier[-1:] + later[:1], earlier[-2:], later[:2]):
        if neighbours:
            yield _nothing_in(neighbours, rows), False


def _is_unseen_stretch(question: Question, stretch: Flags, present: Flags, telling: bool) -> bool:
    """Whether most silent rows of a blank stretch are silent because they were not there."""
    inside = stretch & present
    outside = ~stretch & present
    silent = int(question.silent[inside].sum())
    if not silent or not outside.any():
        return False
    if telling:
        return True
    usual = question.silent[outside].mean()
    share = silent / inside.sum()
    p_value = bdtrc(silent - 1, inside.sum(), max(usual, 1 / (outside.sum() + 1)))
    return bool(share >= min(2 * usual, 0.95) and p_value < _STRETCH_P_VALUE)


def _is_follow_up(item: _Item, question: Question, sitting: Sitting, could_be_empty: bool) -> bool:
    """Whether a later question was only put to those who had ticked something.

    Its blanks look just like quitting, where the boxes could not be passed without a tick.
    """
    if item.answered[question.silent].mean() > _STRAY_TICKS:
        return False
    if sitting.unfinished is not None:
        return bool(sitting.unfinished[question.silent].mean() < 0.5)
    by_one_box = question.ticks[:, item.answered].all(axis=1).any()
    return bool(by_one_box) or could_be_empty


def has_unexplained_blanks(question: Question, unseen: Flags) -> bool:
    """Whether far more of the remaining rows ticked nothing than is plausible.

    Three boxes cannot tell, as any number of empty answers fits some links between them.
    """
    empty = question.silent & ~unseen
    if len(question.ticks) < 4 or empty.mean() < 0.1 or not question.ticking.any():
        return False
    return not _could_be_empty(question, empty, margin=4)


def _could_be_empty(question: Question, rows: Flags, margin: float = 2) -> bool:
    """Whether so many could have ticked nothing, to judge by those who ticked something.

    Both estimates run low where boxes go together, so `margin` times the larger is allowed.
    """
    if not question.ticking.any():
        return False
    ticks = question.ticks[:, question.ticking]
    expected = max(_empty_if_independent(ticks), _empty_by_chao(ticks))
    return bool(rows.sum() <= margin * expected + 3 * np.sqrt(expected))


def _empty_if_independent(ticks: Flags) -> float:
    """The number of empty answers that go with these, which are (boxes, rows with a tick).

    If box j has the share q_j, an empty answer's probability e solves
    e = prod_j (1 - q_j (1 - e)).
    """
    shares = ticks.mean(axis=1)
    empty = 0.0
    for _ in range(100):
        empty = float(np.prod(1 - shares * (1 - empty)))
    return ticks.shape[1] * empty / (1 - empty)


def _empty_by_chao(ticks: Flags) -> float:
    """Chao's lower bound for people who differ: (k - 1) / k * f_1 (f_1 - 1) / (2 (f_2 + 1)).

    There are k boxes, and f_i people ticked i of them.
    """
    boxes = len(ticks)
    people = np.bincount(ticks.sum(axis=0), minlength=3)
    return float((boxes - 1) / boxes * people[1] * (people[1] - 1) / (2 * (people[2] + 1)))
