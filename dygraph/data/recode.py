"""Give new rows the codes of the data that were learned from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.columns import Column
from dygraph.data.observations import MISSING, Origin, look_up
from dygraph.errors import DygraphError


def recode(column: Column, levels: Sequence[Any], origin: Origin) -> tuple[Array, list[Any]]:
    """Positions in `levels`, and the labels that are none of them, which count as missing."""
    if column.fault:
        raise DygraphError(f"column {column.name!r} {column.fault}")
    place = {str(label): at for at, label in enumerate(levels)}
    place |= {label: at for at, label in enumerate(levels)}
    labels = column.labels
    if column.name in origin.cuts:
        cuts, bins = origin.cuts[column.name]
        labels = [
            label if np.isnan(number) else bins[np.searchsorted(cuts, number)]
            for label, number in zip(labels, column.numbers, strict=True)
        ]
    new = [place.get(label, place.get(str(label), MISSING)) for label in labels]
    unseen = [label for label, code in zip(column.labels, new, strict=True) if code == MISSING]
    new.append(len(levels) - 1 if column.name in origin.missing_as_level else MISSING)
    return look_up(np.array(new, dtype=np.uint8), column.codes), unseen
