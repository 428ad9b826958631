"""REDCap's forms, and the rows over which it spreads one person's answers.

An export has a row for each event of a record, and one more for each instance of a repeating form.
A form's answers stand only in the row where they were entered, so a person's sex is never in the
same row as their mood at a visit.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dygraph.core.spelling import fold
from dygraph.core.types import Flags, Integers, Name
from dygraph.errors import notify
from dygraph.survey.columns import Column
from dygraph.survey.exports.bookkeeping import is_form_status, is_redcap_box, plain_name
from dygraph.survey.frames import Frame

_ROW_KEYS = r"(redcap_)?(event_name|repeat_instrument|repeat_instance)"


class Form(NamedTuple):
    places: range  # of its columns, up to its status
    incomplete: Flags | None  # also true of a form that was never opened; None without a status


class _RowKeys(NamedTuple):
    """What each row of an export is."""

    person: Integers
    visit: Integers  # a person at an event
    kind: Integers  # an event and a repeating form; rows of one kind ask the same questions
    repeated: Flags  # an instance of a repeating form or event


def record_column(frame: Frame) -> Name | None:
    """A project may rename it, but it comes first: before the event, or with a row for each."""
    plain = list(map(plain_name, frame.names))
    if "record_id" in plain:
        return frame.names[plain.index("record_id")]
    is_before_keys = len(plain) > 1 and re.fullmatch(_ROW_KEYS, plain[1])
    return frame.names[0] if is_before_keys or len(frame.columns[0].labels) == frame.rows else None


def forms(frame: Frame) -> list[Form]:
    found = []
    start = 0
    for position, column in enumerate(frame.columns):
        if is_form_status(column):
            incomplete = ~_rows_other_than(column, ("0", "incomplete"))
            found.append(Form(range(start, position + 1), incomplete))
            start = position + 1
    if start < len(frame.columns):
        found.append(Form(range(start, len(frame.columns)), None))
    return found


def merge_instruments(frame: Frame) -> Frame:
    """Copy what a person answered once to their other rows, and drop the rows that this empties."""
    rows = _row_keys(frame)
    if rows is None:
        return frame
    columns = list(frame.columns)
    kept = rows.repeated.copy()
    copied = False
    for places in _fields(frame):
        field = [columns[position] for position in places]
        if all(_holds_on_every_row(column, rows.person) for column in field):
            continue
        answered = _answered(field)
        asked = np.isin(rows.kind, rows.kind[answered])
        once = _is_asked_once(rows, asked)
        if not once:  # its row stays, unless the visit has repeating forms to carry its answers
            kept |= answered & ~np.isin(rows.visit, rows.visit[rows.repeated])
        if (asked & rows.repeated).any():
            continue
        source = _source_rows(rows.person if once else rows.visit, asked)
        for position in places:
            codes = columns[position].codes
            copied |= not np.array_equal(codes[source], codes)
            columns[position] = columns[position].with_codes(codes[source])
    if not copied:
        return frame
    kept |= _first_rows(rows.person) & ~np.isin(rows.person, rows.person[kept])
    notify(
        f"{kept.sum():,} rows of {len(np.unique(rows.person)):,} people remain of REDCap's "
        f"{frame.rows:,}: what a person answered once holds on each of their rows"
    )
    return replace(frame, columns=columns).on_rows(kept)


def _row_keys(frame: Frame) -> _RowKeys | None:
    """None unless people have several rows, which the export tells apart."""
    if frame.person is None:
        return None
    person = frame.columns[frame.names.index(frame.person)].codes
    if (person < 0).any() or len(np.unique(person)) == frame.rows:
        return None
    repeated = _is_filled(frame, "repeat_instrument") | _is_filled(frame, "repeat_instance")
    event = _key(frame, "event_name")
    instrument = _key(frame, "repeat_instrument")
    if event is None and not repeated.any():
        return None
    none = np.zeros(frame.rows, np.int8)
    stage = none if event is None else _without_arms(event)
    kind = _pairs(stage, none if instrument is None else instrument.codes)
    visit = person if event is None else _pairs(person, event.codes)
    return _RowKeys(person, visit, kind, repeated)


def _without_arms(event: Column) -> Integers:
    """The same code for an event in every arm of a trial."""
    names = [re.sub(r"_arm_\w+$| \(Arm \d.*", "", str(label)) for label in event.labels]
    return np.array([*map(names.index, names), -1])[event.codes]


def _key(frame: Frame, name: str) -> Column | None:
    spellings = (name, f"redcap_{name}")
    return next((column for column in frame.columns if plain_name(column.name) in spellings), None)


def _is_filled(frame: Frame, name: str) -> Flags:
    column = _key(frame, name)
    return np.zeros(frame.rows, np.bool_) if column is None else _rows_other_than(column, ("",))


def _rows_other_than(column: Column, texts: tuple[str, ...]) -> Flags:
    """The rows that hold a value, and none of these."""
    labels = enumerate(column.labels)
    return column.rows_with([level for level, label in labels if fold(str(label)) not in texts])


def _pairs(first: Integers, second: Integers) -> Integers:
    """A number for each combination of two columns' codes."""
    return np.unique(np.c_[first, second], axis=0, return_inverse=True)[1].ravel()


def _fields(frame: Frame) -> list[list[int]]:
    """The places of each question's columns, and of each form's status."""
    fields: dict[str, list[int]] = {}
    for position, column in enumerate(frame.columns):
        if not column.aside or is_form_status(column):
            name = re.split(r"___|\(choice=", str(column.name))[0]
            fields.setdefault(name, []).append(position)
    return list(fields.values())


def _holds_on_every_row(column: Column, person: Integers) -> bool:
    """Whether a column describes the person already, as one that was joined to the export does."""
    of_person = np.full(int(person.max()) + 1, -1)
    of_person[person] = column.codes
    return np.array_equal(of_person[person], column.codes)


def _answered(field: list[Column]) -> Flags:
    """REDCap may write 0 in the boxes and the status of a form that is no part of the row."""
    zero_filled = is_form_status(field[0]) or is_redcap_box(field[0].name)
    nothing = ("", "0", "incomplete", "unchecked") if zero_filled else ("",)
    return np.logical_or.reduce([_rows_other_than(column, nothing) for column in field])


def _is_asked_once(rows: _RowKeys, asked: Flags) -> bool:
    """Whether a field belongs to one event and does not repeat, and so describes the person."""
    if len(np.unique(rows.kind[asked])) > 1 or (asked & rows.repeated).any():
        return False
    return len(np.unique(rows.person[asked])) == int(asked.sum())


def _source_rows(group: Integers, asked: Flags) -> Integers:
    """For each row, its group's row in which the field was asked, or else itself."""
    rows = np.arange(len(group))
    of_group = np.full(int(group.max()) + 1, -1)
    of_group[group[asked]] = rows[asked]
    return np.where(asked | (of_group[group] < 0), rows, of_group[group])


def _first_rows(group: Integers) -> Flags:
    first = np.zeros(len(group), np.bool_)
    first[np.unique(group, return_index=True)[1]] = True
    return first
