"""What a tool records about each response: whether it is real, and whether it was finished."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from dygraph.core.spelling import fold
from dygraph.core.types import Flags
from dygraph.errors import caution, notify, plural
from dygraph.survey.exports.redcap import forms
from dygraph.survey.frame.frames import Frame
from dygraph.survey.roles.bookkeeping import LIMESURVEY_SUBMITTED, field_name

# Qualtrics writes the status in the language of the account.
_PREVIEW = "preview|test|vorschau|aperçu|vista previa|prueba|anteprima|visualização|voorbeeld"

# For each tool, patterns of its own columns' names, and of the values that mark a row.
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
    "KoboToolbox": {"validation_status": r"(validation_status_)?not[ _]approved"},
    "ODK": {"reviewstate": r"rejected"},
}
_UNFINISHED = {
    "Qualtrics": {"finished": r"0|fa.+|onwaar", "progress": r"\d\d?"},
    "SoSci Survey": {"finished": r"0|f|false"},
    "LimeSurvey": {LIMESURVEY_SUBMITTED: r""},
}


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
    return [Sitting(range(len(frame.columns)), _marked_rows(frame, _UNFINISHED))]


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
