"""Levels that only a person or two hold, which must shape no score and no order.

Contrasts are learned without them. At the end of a scale, such a level counts as its neighbour.
Elsewhere it gets every contrast's mean, as a missing value does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dygraph._runtime.types import Codes, Floats
from dygraph.data.coded import FEW, Coded, rising_codes
from dygraph.data.observations import MISSING, look_up


def without_lone_levels(data: Coded) -> tuple[Coded, dict[int, Codes]]:
    """The same rows in fewer levels, and for each variable that changed, each code's new one."""
    recodings = {}
    for at in np.flatnonzero(data.sizes > 2).tolist():
        stand_ins = _stand_ins(data.holders[at], data.scale(at))
        if 2 <= len(set(stand_ins.tolist()) - {MISSING}) < len(stand_ins):
            recodings[at] = stand_ins
    if not recodings:
        return data, {}
    codes = data.codes.copy()
    ranks = list(data.ranks)
    for at, stand_ins in recodings.items():
        kept = np.flatnonzero(stand_ins == np.arange(len(stand_ins)))
        numbers = np.full(MISSING + 1, MISSING, np.uint8)
        numbers[kept] = np.arange(len(kept))
        numbers[: len(stand_ins)] = numbers[stand_ins]
        codes[at] = look_up(numbers, codes[at])
        ranks[at] = ranks[at][kept]
        recodings[at] = numbers[: len(stand_ins)]
    sizes = np.array([len(own) for own in ranks])
    return replace(data, codes=codes, ranks=tuple(ranks), sizes=sizes), recodings


def _stand_ins(counts: Floats, scale: Floats | None) -> Codes:
    """(levels,) the code that each counts as: its own, a neighbour's, or `MISSING`."""
    codes = np.arange(len(counts), dtype=np.uint8)
    stand_ins = np.where(counts < FEW, np.uint8(MISSING), codes)
    if scale is None:
        return stand_ins
    rising = rising_codes(scale)
    from_below = np.cumsum(counts[rising])
    from_above = np.cumsum(counts[rising][::-1])[::-1]
    inner = np.flatnonzero((from_below >= FEW) & (from_above >= FEW))
    if len(inner):
        stand_ins[rising] = rising[np.clip(np.arange(len(rising)), inner[0], inner[-1])]
    return stand_ins
