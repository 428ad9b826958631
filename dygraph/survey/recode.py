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
from dygraph.survey.exports.bookkeeping import find_tool, tool_by_values
from dygraph.survey.exports.tidy import blank_codes
from dygraph.survey.frames import Frame
from dygraph.survey.roles.indicators import NO_DUMMY, factor_of, level_in


def recode(
    frame: Frame, name: Name, levels: Sequence[Any], origin: Origin
) -> tuple[Codes, list[Any]]:
    """Positions in `levels`, and the labels that are none of them, which count as missing."""
    column = _from_dummies(frame, name, levels) or _column(frame, name, origin)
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
        no_answers = blank_codes(find_tool(frame.names) or tool_by_values(frame.columns), column)
        unseen = [label for label in unseen if label not in no_answers]
    new.append(len(levels) - 1 if column.name in origin.missing_as_level else MISSING)
    return look_up(np.array(new, dtype=np.uint8), column.codes), unseen


def has_variable(frame: Frame, name: Name, levels: Sequence[Any], origin: Origin) -> bool:
    """As a column, as the source of a tick box, or as dummies."""
    tick = origin.ticks.get(name)
    sources = {str(name)} if tick is None else {str(name), str(tick.source)}
    has_column = not sources.isdisjoint(map(str, frame.names))
    return has_column or _from_dummies(frame, name, levels) is not None


def _from_dummies(frame: Frame, name: Name, levels: Sequence[Any]) -> Column | None:
    """A factor that new rows hold as dummies, as the rows that it was learned from did."""
    if name in frame.names:
        return None
    stem = str(name)
    by_level = {str(column.name): column for column in frame.columns}
    by_level |= {level_in(text, stem): by_level[text] for text in by_level if text.startswith(stem)}
    wanted = [str(level) for level in levels if level != NO_DUMMY]
    if not by_level.keys() >= set(wanted):
        return None
    factor = factor_of(name, [by_level[level] for level in wanted], wanted)
    if factor is None:
        raise DygraphError(f"a row is yes in two of the dummies of {name!r}")
    return factor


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
