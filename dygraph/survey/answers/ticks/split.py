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
        places = [at for at in question.variables if frame.columns[at].name not in skipped]
        if not places:
            continue
        found = questionnaire.never_saw(question)
        unseen[question] = found
        for at in places:
            columns[at] = [missing_in(own, found.rows) for own in question.variables[at]]
    _announce_unseen(unseen)
    _announce_empty(unseen)
    return replace(frame, columns=[column for own in columns for column in own])


def _find_questions(frame: Frame, na: Mapping[Name, Sequence[Any]]) -> list[Question]:
    usable = [at for at, own in enumerate(frame.columns) if not (own.fault or own.aside)]
    questions = coded_questions(frame, usable)
    questions += marked_questions(frame, na, _remaining(usable, questions))
    for at in _remaining(usable, questions):
        column = frame.columns[at]
        if listed := listed_question(at, column, na[column.name], frame.tool):
            questions.append(listed)
    return questions


def _remaining(places: list[int], questions: list[Question]) -> list[int]:
    taken = {at for question in questions for at in question.variables}
    return [at for at in places if at not in taken]


def _announce_unseen(unseen: dict[Question, Unseen]) -> None:
    missed = {question.name: own.rows for question, own in unseen.items() if own.rows.any()}
    if missed:
        filters = dict.fromkeys(name for own in unseen.values() for name in own.filters)
        routing = f" by {listing(filters, 2)}" if filters else ""
        notify(
            f"in {_rows_in(missed)}, tick boxes count as missing, as the person quit or was "
            f"routed past them{routing}: {listing(missed, 3)}"
        )


def _announce_empty(unseen: dict[Question, Unseen]) -> None:
    empty = {question: question.silent & ~own.rows for question, own in unseen.items()}
    filled = {own.name: rows for own, rows in empty.items() if own.doubted and rows.any()}
    if filled:
        notify(
            f"in {_rows_in(filled)}, blank boxes count as not ticked, as nothing shows that the "
            f"person was not asked: {listing(filled, 3)}"
        )
    odd = {own.name: empty[own] for own in empty if has_unexplained_blanks(own, unseen[own].rows)}
    if odd:
        caution(
            f"{_rows_in(odd)} have no box ticked, far more than the others suggest; if they were "
            f"not asked, write a code such as 9 in their boxes and pass {option('na', [9])}, as "
            f"they would join the boxes of {listing(odd, 3)}"
        )


def _rows_in(questions: dict[Name, Flags]) -> str:
    return plural(np.any(list(questions.values()), axis=0).sum(), "row")
