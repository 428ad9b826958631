"""Tell a frequency table from rows of observations."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from dygraph.core.types import Name
from dygraph.errors import DygraphError, argument, caution, listing, notify, option
from dygraph.survey.frame.columns import Column
from dygraph.survey.frame.frames import Frame
from dygraph.survey.roles.appearance import no_answer
from dygraph.survey.specs import ColumnSpec

_SURE_NAMES = ("count", "freq", "frequency")
_LIKELY_NAMES = ("n", "counts", "freqs", "frequencies", "number", "total", "weight", "weights")


def _named(column: Column, names: tuple[str, ...] = _SURE_NAMES + _LIKELY_NAMES) -> bool:
    return str(column.name).strip().casefold() in names


def find_counts(frame: Frame, specs: Mapping[Name, ColumnSpec]) -> Name | None:
    """The name of the frequency column. Never a categorical, or one that the user gave a role."""
    free = [
        column
        for column in frame.columns
        if specs[column.name].role is None and not column.declared
    ]
    named = [column for column in free if _named(column)]
    sure = [column for column in named if _named(column, _SURE_NAMES) and _mostly_numbers(column)]
    if len(sure) > 1:
        raise DygraphError(
            f"columns {listing(column.name for column in sure)} could each hold the counts; "
            f"choose one with {argument('counts')}"
        )
    if sure and len(frame.columns) > 1:
        return sure[0].name if _holds_counts(sure[0], frame, specs) else None
    if frame.tool is None:
        for column in dict.fromkeys([*named, frame.columns[-1], frame.columns[0]]):
            if column in free and not no_answer(column, column.level_counts()):
                _question_layout(frame, column)
    return None


def _holds_counts(column: Column, frame: Frame, specs: Mapping[Name, ColumnSpec]) -> bool:
    """Whether a column with the name of counts has them. Either way, the user is told."""
    others = [
        other
        for other in frame.columns
        if other is not column
        and not (specs[other.name].role == "set aside" and len(other.labels) == frame.rows)
    ]
    doubt = "this is a survey tool's export" if frame.tool else _is_an_answer(column, others)
    if doubt:
        caution(
            f"column {column.name!r} is read as a variable, because {doubt}; "
            f"if it holds frequencies, pass {option('counts', column.name)}"
        )
    else:
        notify(
            f"column {column.name!r} is read as frequencies; "
            f"pass {option('counts', False)} if it is a variable"
        )
    return not doubt


def _is_an_answer(column: Column, others: list[Column]) -> str | None:
    """Why a column with the name of counts is an item in a file of respondents, if it is."""
    answers = [other for other in others if not no_answer(other, other.level_counts())]
    if _rows_repeat(others) or (len(answers) > 1 and _rows_repeat(answers)):
        return "the other columns' rows repeat"
    values = column.values()
    cells = math.prod(max(len(other.labels), 1) for other in answers)
    if len(answers) < 4 or len(values) * 10 > cells:
        return None
    is_large = np.nanmax(values, initial=0) > 30 and len(answers) == len(others)
    if is_large or (values % 1 > 0).any():
        return None
    # Where whole rows repeat, rows that differ in a single answer are commoner still.
    keys = np.random.default_rng(0).integers(2**62, size=len(answers))
    keyed = list(zip(answers, keys, strict=True))
    whole = sum(other.codes.astype(np.int64) * key for other, key in keyed)
    near = np.zeros(len(values), np.bool_)
    for other, key in keyed:
        but_this = whole - other.codes.astype(np.int64) * key
        near |= pd.Series(but_this).duplicated(keep=False).to_numpy()
    repeated = values != 1
    if repeated.sum() >= 10 and near[repeated].mean() < 0.4:
        return "the rows are too unlike one another for any to have repeated"
    return None


def _mostly_numbers(column: Column) -> bool:
    doubtful = column.typed is not None and bool(column.typed.doubtful)
    return doubtful or np.isfinite(column.values()).mean() > 0.5


def _rows_repeat(columns: list[Column]) -> bool:
    return bool(
        pd.DataFrame(dict(enumerate(column.codes for column in columns))).duplicated().any()
    )


def _question_layout(frame: Frame, column: Column) -> None:
    """Speak up when a numeric column stands beside one row for each cell of a table."""
    if not 3 <= len(frame.columns) <= math.log2(frame.rows) + 3:
        return
    if len(column.labels) < 3 or not (column.values() >= 0).all():
        return
    others = [other for other in frame.columns if other is not column and other.labels]
    filled = frame.rows / max(math.prod(len(other.labels) for other in others), 1)
    least = 0.25 if _named(column) else 0.4 if frame.rows >= 12 else 1
    if not least <= filled <= 2 ** len(others) or _rows_repeat(others):
        return
    message = (
        f"the data look like a frequency table with its counts in column {column.name!r}; pass "
        f"{option('counts', column.name)}, or {option('counts', False)} if each row is one "
        "observation"
    )
    if _named(column):
        raise DygraphError(message)
    caution(message)
