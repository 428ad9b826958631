"""The same rows with at most `MOST_GROUPS` levels in each variable, for a first look.

A table costs the square of its cells or more, and most cells of a country or an age in years are
nearly empty. A strong link survives grouping; the stages that decide use all the levels again.
"""

from __future__ import annotations

import weakref
from dataclasses import replace

import numpy as np
import pandas as pd

from dygraph._runtime.types import Floats, Integers
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING, look_up

MOST_GROUPS = 8  # so that ordinary answer scales stay whole, and a pair has at most 64 cells

_grouped: weakref.WeakKeyDictionary[Coded, Coded] = weakref.WeakKeyDictionary()


def with_grouped_levels(data: Coded) -> Coded:
    """Built once for each data set, in the process that needs it."""
    if data.sizes.max(initial=0) <= MOST_GROUPS:
        return data
    if data not in _grouped:
        _grouped[data] = _group_levels(data)
    return _grouped[data]


def level_groups(margin: Floats, scale: Floats | None) -> Integers:
    """Each code's group. Groups are numbered as they appear, so the baseline stays in group 0.

    On a scale, the two adjacent groups with the fewest rows are joined until few enough are left,
    and levels off the scale come last. Otherwise all but the most frequent levels form one group.
    """
    weights = margin.round(6)
    if scale is None:
        order = np.argsort(-weights, kind="stable")
        starts = np.arange(MOST_GROUPS)
    else:
        order = np.argsort(scale, kind="stable")
        starts = np.arange(len(order))
        while len(starts) > MOST_GROUPS:
            totals = np.add.reduceat(weights[order], starts)
            lightest = np.argmin(totals[:-1] + totals[1:])
            starts = np.delete(starts, lightest + 1)
    places = np.argsort(order)
    return pd.factorize(np.searchsorted(starts, places, side="right"))[0]


def _group_levels(data: Coded) -> Coded:
    codes = data.codes.copy()
    levels = list(data.levels)
    ranks = list(data.ranks)
    for at in np.flatnonzero(data.sizes > MOST_GROUPS).tolist():
        groups = np.full(MISSING + 1, MISSING, np.uint8)
        groups[: data.sizes[at]] = level_groups(data.margins[at], data.scale(at))
        codes[at] = look_up(groups, codes[at])
        levels[at] = tuple(range(MOST_GROUPS))
        ranks[at] = np.arange(MOST_GROUPS)
    sizes = np.minimum(data.sizes, MOST_GROUPS)
    return replace(
        data, codes=codes, sizes=sizes, levels=tuple(levels), ranks=tuple(ranks), orders={}
    )
