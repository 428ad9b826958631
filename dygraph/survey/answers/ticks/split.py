"""Find a frame's questions of tick boxes, and put their variables in their place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dygraph.core.types import Flags, Name
from dygraph.errors import caution, listing, notify, option, plural
from dygraph.survey.answers.ticks.coded import coded_questions
from dygraph.survey.answers.ticks.lists import listed_question
from dygraph.survey.answers.ticks.marks import marked_questions
from dygraph.survey.answers.ticks.tick import Question, missing_in
from dygraph.survey.answers.ticks.unseen import Questionnaire, Unseen, has_unexplained_blanks
from dygraph.survey.frame.frames import Frame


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
