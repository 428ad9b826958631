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

from dygraph._runtime.types import Flags, Integers, Name
from dygraph.data.frame.columns import Column
from dygraph.data.frame.frames import Frame
from dygraph.data.frame.spelling import fold
from dygraph.data.roles.bookkeeping import is_form_status, is_redcap_box, plain_name
from dygraph.errors import notify

_ROW_KEYS = r"(redcap_)?(event_name|repeat_instrument|repeat_instance)"


class Form(NamedTuple):
    places: range  # of its columns, up to its status
    incomplete: Flags | None  # also true of a form that was never opened; None without a status


def record_column(frame: Frame) -> Name | None:
    """A project may rename it, but it stands right before the event or the instrument."""
    plain = list(map(plain_name, frame.names))
    if "record_id" in plain:
        return frame.names[plain.index("record_id")]
    return frame.names[0] if plain[1:] and re.fullmatch(_ROW_KEYS, plain[1]) else None


def forms(frame: Frame) -> list[Form]:
    found = []
    start = 0
    for at, column in enumerate(frame.columns):
        if is_form_status(column):
            incomplete = ~_rows_other_than(column, ("0", "incomplete"))
            found.append(Form(range(start, at + 1), incomplete))
            start = at + 1
    if start < len(frame.columns):
        found.append(Form(range(start, len(frame.columns)), None))
    return found


def merge_instruments(frame: Frame) -> Frame:
    """Copy what a person answered once to their other rows, and drop the rows that this empties."""
    if frame.person is None:
        return frame
    person = frame.columns[frame.names.index(frame.person)].codes
    if (person < 0).any() or len(np.unique(person)) == frame.rows:
        return frame
    event = _key(frame, "event_name")
    repeated = _is_filled(frame, "repeat_instrument") | _is_filled(frame, "repeat_instance")
    if event is None and not repeated.any():
        return frame
    visit = person if event is None else _pairs(person, event.codes)

    columns = list(frame.columns)
    kept = repeated.copy()
    copied = False
    for places in _units_of_entry(frame):
        entered = _entered([columns[at] for at in places])
        if (entered & repeated).any():
            kept |= entered
            continue
        once = _at_one_event(entered, event, person)
        source = _source_rows(person if once else visit, entered)
        copied |= bool((source != np.arange(frame.rows)).any())
        if not once:
            kept |= _lone_rows(visit, entered, repeated)
        for at in places:
            if not re.fullmatch(_ROW_KEYS, plain_name(columns[at].name)):
                columns[at] = columns[at].with_codes(columns[at].codes[source])
    if not copied:
        return frame
    kept |= _first_rows(person) & ~np.isin(person, person[kept])
    notify(
        f"{kept.sum():,} rows of {len(np.unique(person)):,} people remain of REDCap's "
        f"{frame.rows:,}: what a person answered once holds on each of their rows"
    )
    return replace(frame, columns=columns).on_rows(kept)


def _key(frame: Frame, name: str) -> Column | None:
    spellings = (name, f"redcap_{name}")
    return next((own for own in frame.columns if plain_name(own.name) in spellings), None)


def _is_filled(frame: Frame, name: str) -> Flags:
    column = _key(frame, name)
    return np.zeros(frame.rows, np.bool_) if column is None else _rows_other_than(column, ("",))


def _rows_other_than(column: Column, texts: tuple[str, ...]) -> Flags:
    """The rows that hold a value, and none of these."""
    labels = enumerate(column.labels)
    return column.rows_with([at for at, label in labels if fold(str(label)) not in texts])


def _pairs(first: Integers, second: Integers) -> Integers:
    """A number for each combination of two columns' codes."""
    return np.unique(np.c_[first, second], axis=0, return_inverse=True)[1].ravel()


def _units_of_entry(frame: Frame) -> list[range]:
    """The forms. Without their statuses, as in a report, a field stands alone with its boxes."""
    units = []
    for form in forms(frame):
        if form.incomplete is not None:
            units.append(form.places)
            continue
        fields = [re.split(r"___|\(choice=", str(frame.columns[at].name))[0] for at in form.places]
        for field in dict.fromkeys(fields):
            first = form.places.start + fields.index(field)
            units.append(range(first, first + fields.count(field)))
    return units


def _entered(form: list[Column]) -> Flags:
    """The rows in which someone filled the form in. REDCap writes 0 in the boxes of the others."""
    entered = np.zeros(len(form[0].codes), np.bool_)
    for column in form:
        if is_form_status(column) or is_redcap_box(column.name):
            entered |= _rows_other_than(column, ("", "0", "incomplete", "unchecked"))
        elif not column.aside:
            entered |= _rows_other_than(column, ("",))
    return entered


def _at_one_event(entered: Flags, event: Column | None, person: Integers) -> bool:
    """Whether a form belongs to one event, in whichever arm, and so describes the person."""
    if len(np.unique(person[entered])) < entered.sum():
        return False
    if event is None:
        return True
    names = event.on_rows(entered).labels
    return len({re.sub(r"_arm_\w+$| \(Arm \d.*", "", str(name)) for name in names}) <= 1


def _source_rows(group: Integers, entered: Flags) -> Integers:
    """For each row, its group's row in which the form was entered, or else itself."""
    rows = np.arange(len(group))
    of_group = np.full(int(group.max()) + 1, -1)
    of_group[group[entered]] = rows[entered]
    return np.where(entered | (of_group[group] < 0), rows, of_group[group])


def _lone_rows(visit: Integers, entered: Flags, repeated: Flags) -> Flags:
    """The entered rows whose visit has no repeating form to carry their answers."""
    return entered & ~np.isin(visit, visit[repeated])


def _first_rows(group: Integers) -> Flags:
    first = np.zeros(len(group), np.bool_)
    first[np.unique(group, return_index=True)[1]] = True
    return first
