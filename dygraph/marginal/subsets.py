"""The subsets of variables whose tables are visited, and coarser levels to keep those tables small.

Subsets are rows of ascending positions. One with fewer members than its array has columns is
padded on the right with -1.

A table costs the square of its cells or more, and most cells of a country or an age in years are
nearly empty. So a search that only gives the stepwise search its start first groups each
variable's levels into at most `MOST_GROUPS`. A strong link survives that, and the edges are
decided on all the levels.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING, look_up
from dygraph.core.runtime.jit import lean_kernel
from dygraph.core.types import Floats, Integers

MOST_GROUPS = 8  # so that ordinary answer scales stay whole, and a pair has at most 64 cells


def subset_range(variables: int, k: int, start: int, stop: int) -> Integers:
    """Subsets `start` to `stop` of the lexicographic order, in which prefixes repeat."""
    subsets = np.empty((stop - start, k), dtype=np.int32)
    subsets[0] = _unrank(variables, k, start)
    _fill_successors(subsets, variables)
    return subsets


def _unrank(variables: int, k: int, rank: int) -> list[int]:
    members = []
    candidate = 0
    for remaining in range(k - 1, -1, -1):
        while rank >= (led := math.comb(variables - candidate - 1, remaining)):
            rank -= led
            candidate += 1
        members.append(candidate)
        candidate += 1
    return members


@lean_kernel
def _fill_successors(subsets: Integers, variables: int) -> None:
    k = subsets.shape[1]
    for row in range(1, len(subsets)):
        moved = k - 1
        while subsets[row - 1, moved] == variables - k + moved:
            moved -= 1
        for place in range(moved):
            subsets[row, place] = subsets[row - 1, place]
        for place in range(moved, k):
            subsets[row, place] = subsets[row - 1, moved] + 1 + place - moved


def sample_subsets(variables: int, k: int, count: int, seed: int) -> Integers:
    """`count` distinct subsets drawn uniformly, or all of them if there are no more."""
    total = math.comb(variables, k)
    rng = np.random.default_rng(seed)
    if total <= 4 * count:
        subsets = subset_range(variables, k, 0, total)
    else:
        subsets = np.empty((0, k), dtype=np.int32)
        while len(subsets) < count:
            draws = np.sort(rng.integers(variables, size=(2 * count, k), dtype=np.int32))
            subsets = distinct(np.vstack([subsets, draws[(np.diff(draws) > 0).all(axis=1)]]))
    return subsets[np.sort(rng.permutation(len(subsets))[:count])]


def pair_columns(subsets: Integers) -> tuple[Integers, Integers]:
    """The two ends of each pair of each subset, with the pairs in lexicographic order."""
    first, second = np.triu_indices(subsets.shape[1], 1)
    return subsets[:, first], subsets[:, second]


def distinct(subsets: Integers, known: Integers | None = None) -> Integers:
    """The distinct rows that are not among `known`, in lexicographic order."""
    first_new = 0 if known is None else len(known)
    rows = subsets if known is None else np.vstack([known, subsets])
    narrowest = np.min_scalar_type(-rows.max(initial=0) - 1)  # for a radix sort
    columns = rows.T.astype(narrowest, order="C")
    order = np.lexsort(columns[::-1])  # stable, so a known row precedes its repeats
    fresh = np.ones(len(rows), dtype=np.bool_)
    fresh[1:] = np.diff(columns.take(order, axis=1)).any(axis=0)
    return rows.take(order[fresh & (order >= first_new)], axis=0)


def sum_of_products(values: Iterable[float], k: int) -> float:
    """The sum over all size-k subsets of the product of their values, without visiting them."""
    sums = [1.0] + [0.0] * k
    for value in values:
        for size in range(k, 0, -1):
            sums[size] += sums[size - 1] * value
    return sums[k]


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
    for variable in np.flatnonzero(data.sizes > MOST_GROUPS).tolist():
        groups = np.full(MISSING + 1, MISSING, np.uint8)
        groups[: data.sizes[variable]] = level_groups(data.margins[variable], data.scale(variable))
        codes[variable] = look_up(groups, codes[variable])
        levels[variable] = tuple(range(MOST_GROUPS))
        ranks[variable] = np.arange(MOST_GROUPS)
    sizes = np.minimum(data.sizes, MOST_GROUPS)
    return replace(
        data, codes=codes, sizes=sizes, levels=tuple(levels), ranks=tuple(ranks), orders={}
    )
