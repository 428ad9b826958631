"""Turn a survey tool's export into rows of respondents' answers."""

from __future__ import annotations

import re
from dataclasses import replace

from dygraph.errors import DygraphError
from dygraph.survey.exports.codes import without_blank_codes
from dygraph.survey.exports.redcap import merge_instruments, record_column
from dygraph.survey.exports.status import without_trial_runs
from dygraph.survey.frame.frames import Frame
from dygraph.survey.roles.bookkeeping import bookkeeping_columns, find_tool, plain_name


def tidy_export(frame: Frame) -> Frame:
    """The frame with its tool and that tool's columns marked. It may have fewer rows."""
    tool = find_tool(frame.names)
    if tool is None:
        return frame
    _refuse_header_rows(frame, tool)
    marked = _with_bookkeeping(frame, tool)
    respondents = without_trial_runs(marked)
    answers = without_blank_codes(respondents)
    return merge_instruments(answers) if tool == "REDCap" else answers


def _with_bookkeeping(frame: Frame, tool: str) -> Frame:
    person = record_column(frame) if tool == "REDCap" else None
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
