"""Find a frame's questions of tick boxes, and put their variables in their place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dygraph._runtime.types import Name
from dygraph.data.answers.ticks.coded import coded_questions
from dygraph.data.answers.ticks.lists import listed_question
from dygraph.data.answers.ticks.marks import marked_questions
from dygraph.data.answers.ticks.tick import Question, missing_in
from dygraph.data.answers.ticks.unseen import Questionnaire, Unseen
from dygraph.data.frame.frames import Frame
from dygraph.errors import listing, notify, plural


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
    _announce(unseen)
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


def _announce(unseen: dict[Question, Unseen]) -> None:
    missed = {question.name: own.rows for question, own in unseen.items() if own.rows.any()}
    if missed:
        rows = np.any(list(missed.values()), axis=0).sum()
        filters = dict.fromkeys(name for own in unseen.values() for name in own.filters)
        routing = f" by {listing(filters, 2)}" if filters else ""
        notify(
            f"in {plural(rows, 'row')}, tick boxes count as missing, as the person quit or was "
            f"routed past them{routing}: {listing(missed, 3)}"
        )
    empty = {
        question.name: question.silent & ~own.rows
        for question, own in unseen.items()
        if question.doubted
    }
    filled = {name: rows for name, rows in empty.items() if rows.any()}
    if filled:
        rows = np.any(list(filled.values()), axis=0).sum()
        notify(
            f"in {plural(rows, 'row')}, blank boxes count as not ticked, as nothing shows that the "
            f"person was not asked: {listing(filled, 3)}"
        )
