"""Give new rows the codes of the data that were learned from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dygraph.core.dataset import MISSING, locate, look_up
from dygraph.core.origin import TICK_LEVELS, Origin
from dygraph.core.types import Codes, Name
from dygraph.errors import DygraphError
from dygraph.survey.answers.ticks import SEEN
from dygraph.survey.columns import Column
from dygraph.survey.exports.bookkeeping import find_tool
from dygraph.survey.exports.tidy import blank_codes
from dygraph.survey.frames import Frame


def recode(
    frame: Frame, name: Name, levels: Sequence[Any], origin: Origin
) -> tuple[Codes, list[Any]]:
    """Positions in `levels`, and the labels that are none of them, which count as missing."""
    column = _column(frame, name, origin)
    place = _places(levels)
    merged = origin.merged.get(column.name, {})
    labels = column.labels
    if column.name in origin.cuts:
        cuts, bins = origin.cuts[column.name]
        labels = [
            label if np.isnan(number) or label in place else bins[np.searchsorted(cuts, number)]
            for label, number in zip(labels, column.numbers, strict=True)
        ]
    labels = [merged.get(label, label) for label in labels]
    new = [place.get(label, place.get(str(label), MISSING)) for label in labels]
    unseen = [label for label, code in zip(column.labels, new, strict=True) if code == MISSING]
    if unseen:
        no_answers = blank_codes(find_tool(frame.names), column)
        unseen = [label for label in unseen if label not in no_answers]
    new.append(len(levels) - 1 if column.name in origin.missing_as_level else MISSING)
    return look_up(np.array(new, dtype=np.uint8), column.codes), unseen


def _column(frame: Frame, name: Name, origin: Origin) -> Column:
    """A variable's column. A tick box is made from its source, unless it comes ready made."""
    tick = origin.ticks.get(name)
    source = name if tick is None or name in frame.names else tick.source
    column = frame.columns[locate([source], frame.names, "column")[0]]
    if column.fault:
        raise DygraphError(f"column {column.name!r} {column.fault}")
    na = origin.missing.get(name, ())
    if tick is None or set(column.labels) & set(TICK_LEVELS):
        return column.without(na)
    if tick.has_empty_code:
        return tick.apply(name, column)
    seen = column.matching([SEEN]) and find_tool(frame.names) == "Qualtrics"
    return tick.apply(name, column, na, unticked=[SEEN] if seen else [])


def _places(levels: Sequence[Any]) -> dict[Any, int]:
    """Each level's position, by its label, as text, and as our CSV files spell it."""
    place: dict[Any, int] = {str(label): level for level, label in enumerate(levels)}
    place |= {label: level for level, label in enumerate(levels)}
    # An apostrophe guards a label such as "-3 to 0" from spreadsheets.
    guarded = {f"'{label}": level for label, level in place.items() if isinstance(label, str)}
    return guarded | place
