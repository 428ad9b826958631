"""Long data: a row for each person and question, with all the answers in one column."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from dygraph.core.limits import MAX_VARIABLES, SCALE_POINTS
from dygraph.core.spelling import fold
from dygraph.core.types import Integers, Name
from dygraph.errors import caution, option
from dygraph.survey.columns import Column
from dygraph.survey.frames import Frame
from dygraph.survey.layouts.baskets import item_columns, with_empty_baskets
from dygraph.survey.roles.appearance import no_answer
from dygraph.survey.rows.clusters import is_person_identifier
from dygraph.survey.rows.weights import COUNT_NAMES, TOTAL_NAMES

_MOST_COLUMNS = 12
_LEAST_PEOPLE = 20
_LEAST_QUESTIONS = 3
_QUESTION_NAMES = ("item", "question", "variable")  # as pandas and item-response programs have it


class Long(NamedTuple):
    person: Column
    question: Column
    answer: Column | None  # without one, the rows list the items in each person's basket
    of_person: list[Column]  # the same in all of a person's rows
    has_repeats: bool  # some people answer a question more than once


def settle_long(frame: Frame, named: Collection[str], literal: bool) -> Frame:
    """With a row for each person, if the rows surely are questions and not visits."""
    long = find_long(frame)
    if long is None:
        return frame
    question = long.question
    stacked = [column.name for column in (question, long.answer) if column is not None]
    if not {str(name) for name in stacked}.isdisjoint(named):
        return frame
    found = (
        f"the data are in long form, with a row for each {long.person.name!r} and {question.name!r}"
    )
    if _are_questions(long) and not long.has_repeats:
        caution(
            f"{found}, so each of the {len(question.labels):,} levels of {question.name!r} becomes "
            f"a variable; pass {option('counts', False)} if each row is one observation"
        )
        if long.answer is not None:
            return _widened(long, long.answer)
        holders = {item: long.person.codes[rows] for item, rows in _rows_of(question).items()}
        baskets = Frame(item_columns(holders, len(long.person.labels)))
        return baskets if literal else with_empty_baskets(baskets)
    if not question.numeric or not long.of_person or _is_named_question(question):
        caution(
            f"{found}. If its levels are different questions, give each its own column, as "
            "pandas' pivot or R's pivot_wider does; if they are occasions, pass "
            f"{option('counts', False)}"
        )
    return frame


def find_long(frame: Frame) -> Long | None:
    if not 2 <= len(frame.columns) <= _MOST_COLUMNS or frame.counts is not None:
        return None
    if any(fold(str(name)) in COUNT_NAMES + TOTAL_NAMES for name in frame.names):
        return None
    whole = [column for column in frame.columns if column.answered == frame.rows]
    for person, question in permutations(whole, 2):
        people = len(person.labels)
        questions = len(question.labels)
        is_sized = _LEAST_PEOPLE <= people <= frame.rows / 2
        if not is_sized or not _LEAST_QUESTIONS <= questions <= MAX_VARIABLES:
            continue
        is_identifier = is_person_identifier(person, None)
        if not is_identifier and (questions >= people or frame.rows < 0.8 * people * questions):
            continue
        pairs = _combinations(person, question)
        is_long = pairs == frame.rows or (is_identifier and _is_named_question(question))
        if is_long and (long := _with_answer(frame, person, question, pairs < frame.rows)):
            return long
    return None


def _with_answer(frame: Frame, person: Column, question: Column, has_repeats: bool) -> Long | None:
    """None unless all that varies, besides times and the like, is one column of answers."""
    others = [column for column in frame.columns if column not in (person, question)]
    of_person = [column for column in others if _combinations(person, column) == len(person.labels)]
    varying = [
        column
        for column in others
        if column not in of_person and _combinations(question, column) > len(question.labels)
    ]
    answers = [column for column in varying if _holds_answers(column)]
    if not others and not question.numeric:
        return Long(person, question, None, [], has_repeats)
    if len(answers) == 1 and (len(varying) == 1 or _is_named_question(question)):
        return Long(person, question, answers[0], of_person, has_repeats)
    if len(varying) == 1 and _is_named_question(question):
        return Long(person, question, varying[0], of_person, has_repeats)
    if answers and _is_named_question(question):  # which column holds the answers is unknown
        return Long(person, question, answers[-1], of_person, has_repeats=True)
    return None


def _holds_answers(column: Column) -> bool:
    is_scale = not column.numeric or len(column.labels) <= SCALE_POINTS
    return is_scale and not no_answer(column, column.level_counts())


def _combinations(first: Column, second: Column) -> int:
    return len(np.unique(first.codes.astype(np.int64) * (len(second.labels) + 1) + second.codes))


def _is_named_question(column: Column) -> bool:
    return fold(str(column.name)) in _QUESTION_NAMES


def _are_questions(long: Long) -> bool:
    """Beside a person's covariates, or numbered, the levels may as well be a trial's visits."""
    return _is_named_question(long.question) or not (long.of_person or long.question.numeric)


def _rows_of(question: Column) -> dict[Name, Integers]:
    order = np.argsort(question.codes, kind="stable")
    ends = np.cumsum(question.level_counts()).astype(int)
    return dict(zip(question.labels, np.split(order, ends[:-1]), strict=True))


def _widened(long: Long, answer: Column) -> Frame:
    first_rows = np.unique(long.person.codes, return_index=True)[1]
    columns = [replace(long.person.on_rows(first_rows), aside="an identifier")]
    columns += [column.on_rows(first_rows) for column in long.of_person]
    for name, rows in _rows_of(long.question).items():
        codes = np.full(len(first_rows), -1)
        codes[long.person.codes[rows]] = answer.codes[rows]
        columns.append(replace(answer.with_codes(codes), name=name, question=None))
    return Frame(columns)
