"""Give new rows the codes of the data that were learned from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dygraph._runtime.types import Array, Name
from dygraph.data.answers.ticks import LEVELS
from dygraph.data.frame.frames import Frame
from dygraph.data.observations import MISSING, Origin, locate, look_up
from dygraph.errors import DygraphError


def recode(
    frame: Frame, name: Name, levels: Sequence[Any], origin: Origin
) -> tuple[Array, list[Any]]:
    """Positions in `levels`, and the labels that are none of them, which count as missing."""
    tick = origin.ticks.get(name)
    column = frame.columns[
        locate(
            [name if tick is None or name in frame.names else tick.source], frame.names, "column"
        )[0]
    ]
    if tick is not None and not set(column.labels) & set(LEVELS):
        column = tick.apply(name, column)
    if column.fault:
        raise DygraphError(f"column {column.name!r} {column.fault}")
    place = {str(label): at for at, label in enumerate(levels)}
    place |= {label: at for at, label in enumerate(levels)}
    # In the CSV files that we write, an apostrophe guards a label such as "-3 to 0".
    place = {f"'{label}": at for label, at in place.items() if isinstance(label, str)} | place
    labels = column.labels
    if column.name in origin.cuts:
        cuts, bins = origin.cuts[column.name]
        labels = [
            label if np.isnan(number) or label in place else bins[np.searchsorted(cuts, number)]
            for label, number in zip(labels, column.numbers, strict=True)
        ]
    new = [place.get(label, place.get(str(label), MISSING)) for label in labels]
    unseen = [label for label, code in zip(column.labels, new, strict=True) if code == MISSING]
    new.append(len(levels) - 1 if column.name in origin.missing_as_level else MISSING)
    return look_up(np.array(new, dtype=np.uint8), column.codes), unseen
