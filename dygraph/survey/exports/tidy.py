"""Turn a survey tool's export into rows of respondents' answers.

The tool's columns say which responses are real and which were finished, and each tool has its
codes for no answer.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dygraph.core.spelling import fold
from dygraph.core.types import Flags
from dygraph.errors import DygraphError, caution, examples, listing, notify, plural
from dygraph.survey.columns import Column
from dygraph.survey.exports.bookkeeping import (
    LIMESURVEY_SUBMITTED,
    bookkeeping_columns,
    field_name,
    find_tool,
    parent_column,
    plain_name,
    tool_by_values,
)
from dygraph.survey.exports.limesurvey import opens_like_limesurvey
from dygraph.survey.exports.redcap import forms, merge_instruments, record_column
from dygraph.survey.frames import Frame

# Qualtrics writes the status in the language of the account.
_PREVIEW = "preview|test|vorschau|aperçu|vista previa|prueba|anteprima|visualização|voorbeeld"

# For each tool, patterns of its bookkeeping columns' names, and of the values that mark a row.
# A blank is matched as empty text.
_TRIAL_RUNS = {
    "Qualtrics": {
        "status": rf"1|2|9|17|.*({_PREVIEW}).*",
        "distribution_?channel": r"preview|test",
    },
    "SoSci Survey": {"mode": r"pretest|orgtest|admin|debug"},
}
_DISPUTED = {
    "Qualtrics": {"status": r"8|12|(imported )?spam"},
    "KoboToolbox": {"(submission_)?validation_status": r"(validation_status_)?not[ _]approved"},
    "ODK": {"reviewstate": r"rejected"},
}
_UNFINISHED = {
    "Qualtrics": {"finished": r"0|fa.+|onwaar", "progress": r"\d\d?"},
    "SoSci Survey": {"finished": r"0|f|false"},
    "LimeSurvey": {LIMESURVEY_SUBMITTED: r""},
}


def tidy_export(frame: Frame) -> Frame:
    """The frame with its tool and that tool's columns marked. It may have fewer rows."""
    tool = find_tool(frame.names) or tool_by_values(frame.columns)
    if tool is None:
        return frame
    _refuse_header_rows(frame, tool)
    marked = _with_bookkeeping(frame, tool)
    respondents = without_trial_runs(marked)
    answers = without_blank_codes(respondents)
    return merge_instruments(answers) if tool == "REDCap" else answers


def _with_bookkeeping(frame: Frame, tool: str) -> Frame:
    person = record_column(frame) if tool == "REDCap" else parent_column(tool, frame.names)
    added = bookkeeping_columns(tool, frame.columns)
    if person is not None:
        added.add(person)
    columns = [
        replace(column, aside=f"added by {tool}") if column.name in added else column
        for column in frame.columns
    ]
    return replace(frame, columns=columns, tool=tool, person=person)


def _refuse_header_rows(frame: Frame, tool: str) -> None:
    if _is_header(
        tool, {plain_name(column.name): str(column.label_in(0)) for column in frame.columns}
    ):
        raise DygraphError(
            f"the first row is part of {tool}'s header; pass the file's path, or drop the row"
        )


def _is_header(tool: str, row: dict[str, str]) -> bool:
    """pandas takes the further header rows of an export for respondents."""
    if tool == "SurveyMonkey":
        return not {"Response", "Open-Ended Response"}.isdisjoint(row.values())
    if tool == "SoSci Survey":
        return is_case_label(row.get("case", ""))
    if tool == "Qualtrics":
        echoes = sum(
            name.replace("_", "") == plain_name(cell).replace("_", "") for name, cell in row.items()
        )
        return echoes > 1 or any("ImportId" in cell for cell in row.values())
    return False


def is_case_label(cell: str) -> bool:
    """Whether a cell under SoSci Survey's CASE is its label, in any language, and no number."""
    return len(cell) > 4 and not re.search(r"\d", cell)


class Sitting(NamedTuple):
    """Columns that people answer in one go, from left to right."""

    places: range
    unfinished: Flags | None  # of each row; None if the tool does not say


def without_trial_runs(frame: Frame) -> Frame:
    """Previews and tests are no respondents, unless there is nothing else."""
    if (disputed := _marked_rows(frame, _DISPUTED)) is not None and disputed.any():
        caution(
            f"kept {plural(disputed.sum(), 'row')} marked in {frame.tool} as spam or as rejected; "
            "delete any that should not count"
        )
    trials = _marked_rows(frame, _TRIAL_RUNS)
    if trials is None or not trials.any():
        return frame
    if trials.all():
        caution(f"all {frame.rows:,} rows are previews or tests in {frame.tool}, not respondents")
        return frame
    notify(
        f"{trials.sum():,} of {frame.rows:,} rows are previews or tests in {frame.tool}, and are "
        "left out; to keep them, delete the columns that mark them"
    )
    return frame.on_rows(~trials)


def sittings(frame: Frame) -> list[Sitting]:
    """Each form of REDCap, or else the whole questionnaire."""
    if frame.tool == "REDCap":
        return [Sitting(form.places, form.incomplete) for form in forms(frame)]
    unfinished = _marked_rows(frame, _UNFINISHED)
    if frame.tool == "LimeSurvey" and opens_like_limesurvey(frame.columns):
        unfinished = frame.columns[1].codes < 0
    return [Sitting(range(len(frame.columns)), unfinished)]


def _marked_rows(frame: Frame, marks: dict[str, dict[str, str]]) -> Flags | None:
    """The rows that any of the tool's columns marks, or None if it has no such column."""
    found = []
    for names, values in marks.get(frame.tool or "", {}).items():
        named = (column for column in frame.columns if re.fullmatch(names, field_name(column.name)))
        column = next((column for column in named if column.aside), None)
        if column is not None and column.labels:
            texts = [*(fold(str(label)) for label in column.labels), ""]
            marked = np.array([bool(re.fullmatch(values, text)) for text in texts])
            found.append(marked[column.codes])
    return np.any(found, axis=0) if found else None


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
    bipolar = way_out.any() and answers.min() == -answers.max() and 0 in answers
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
