"""Visit only the subsets that can matter: a pair with some of its current neighbours.

Every pair's own table is screened first. Then, in each round, every pair still joined is put in
tables with the variables most likely to separate it. A round is planned from the state at its
start, as in the PC-stable algorithm, so no order of work changes the outcome.
"""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from dygraph._runtime.jit import kernel, lean_kernel
from dygraph._runtime.types import Flags, Floats, Integers
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.search.merge import Constraints, merge_edges
from dygraph.search.tally import Tally
from dygraph.search.visit import Method, cells_of, visit_all
from dygraph.tables._counting import Prefix, Source, count_table, new_prefix, source_of
from dygraph.tables.subsets import distinct, subset_range

_SPARE_NEIGHBOURS = (0, 1, 3)  # by round: how many beyond the k - 2 that fill a subset


def search_neighbours(
    workers: Workers[Coded], method: Method, k: int, rule: str | float, constraints: Constraints
) -> Tally:
    data = workers.shared
    variables = len(data.sizes)
    tally = Tally.empty(variables)
    pairs = subset_range(variables, 2, 0, math.comb(variables, 2))
    tally.record(pairs, visit_all(workers, method, pairs))
    screened = tally.hits > 0
    closeness = _closeness(data, np.argwhere(screened).astype(np.int32))
    tally.subsets = np.empty((0, k), dtype=np.int32)
    spares = iter(_SPARE_NEIGHBOURS)
    while k > 2:
        spare = next(spares, _SPARE_NEIGHBOURS[-1])
        joined = merge_edges(tally.visits, tally.hits, rule, constraints)
        # Under other rules than "all", a pair can win back its edge, so the screen alone decides.
        live = joined if rule in ("all", 1.0) else constraints.apply(screened | screened.T)
        subsets = distinct(_propose(data, method, live, closeness, k, spare), tally.subsets)
        if len(subsets):
            tally.record(subsets, visit_all(workers, method, subsets))
            tally.subsets = np.vstack([tally.subsets, subsets])
        elif spare == _SPARE_NEIGHBOURS[-1]:
            break
    return tally


def _propose(
    data: Coded, method: Method, live: Flags, closeness: Floats, k: int, spare: int
) -> Integers:
    """Each live pair with every choice of k - 2 of its best neighbours, cut to a usable size."""
    pairs = np.ascontiguousarray(np.argwhere(np.triu(live)))  # or its order varies with its size
    best = _best_neighbours(pairs, live, closeness, k - 2 + spare)
    choices = np.array(list(combinations(range(k - 2 + spare), k - 2)))
    places = np.c_[np.tile([0, 1], (len(choices), 1)), 2 + choices]
    subsets = np.hstack([pairs, best], dtype=np.int32).take(places, axis=1).reshape(-1, k)
    for place in range(k - 1, 1, -1):
        subsets[cells_of(data, subsets) > method.max_cells, place] = -1
    subsets = subsets.compress(subsets[:, 2] >= 0, axis=0)
    return _sorted_rows(subsets)


def _sorted_rows(subsets: Integers) -> Integers:
    """With -1 last. Swapping whole columns is much quicker than sorting each short row."""
    columns = list(subsets.T.astype(np.uint32, order="C"))
    for a, b in combinations(range(len(columns)), 2):
        lower = np.minimum(columns[a], columns[b])
        columns[b] = np.maximum(columns[a], columns[b])
        columns[a] = lower
    return np.column_stack(columns).view(np.int32)


@kernel
def _best_neighbours(pairs: Integers, live: Flags, closeness: Floats, count: int) -> Integers:
    """Neighbours of either end, ranked by the product of their closeness to the two ends."""
    best = np.empty((len(pairs), count), dtype=np.int64)
    merits = np.empty(count)
    offers = np.empty(len(live))
    for row in range(len(pairs)):
        first = pairs[row, 0]
        second = pairs[row, 1]
        for place in range(count):
            best[row, place] = -1
            merits[place] = 0.0
        for other in range(len(live)):
            merit = (1.0 + closeness[first, other]) * (1.0 + closeness[second, other])
            offers[other] = merit * (live[first, other] | live[second, other])
        offers[first] = offers[second] = 0.0
        for other in range(len(live)):
            if offers[other] > merits[count - 1]:
                place = count - 1
                while place and offers[other] > merits[place - 1]:
                    best[row, place] = best[row, place - 1]
                    merits[place] = merits[place - 1]
                    place -= 1
                best[row, place] = other
                merits[place] = offers[other]
    return best


def _closeness(data: Coded, pairs: Integers) -> Floats:
    """Pearson's chi-square per degree of freedom for the given pairs, and zero for the rest."""
    closeness = np.zeros((len(data.sizes),) * 2, dtype=np.float32)
    source = source_of(data)
    cells = int(data.sizes[-2:].prod())
    prefix = new_prefix(source, 2, cells)
    margins = np.empty((2, data.sizes[-1]))
    block = max(1, 2**28 // len(data.weights))  # short calls, so that Ctrl-C is heard
    for start in range(0, len(pairs), block):
        part = np.ascontiguousarray(pairs[start : start + block])
        _fill_closeness(source, prefix, part, np.empty(cells), margins, closeness)
    return closeness


@lean_kernel
def _fill_closeness(
    source: Source,
    prefix: Prefix,
    pairs: Integers,
    counts: Floats,
    margins: Floats,
    closeness: Floats,
) -> None:
    """Chi-square is n (sum of count^2 / (row total * column total) - 1)."""
    for at in range(len(pairs)):
        first = pairs[at, 0]
        second = pairs[at, 1]
        rows = source.sizes[first]
        columns = source.sizes[second]
        count_table(source, prefix, pairs[at], len(pairs[at]), counts[: rows * columns])
        for level in range(margins.shape[1]):
            margins[0, level] = margins[1, level] = 0.0
        total = ratio = 0.0
        for cell in range(rows * columns):
            margins[0, cell // columns] += counts[cell]
            margins[1, cell % columns] += counts[cell]
            total += counts[cell]
        for cell in range(rows * columns):
            if counts[cell] > 0:
                row_total = margins[0, cell // columns]
                column_total = margins[1, cell % columns]
                ratio += counts[cell] ** 2 / row_total / column_total
        chi_square = total * max(ratio - 1, 0.0) / ((rows - 1) * (columns - 1))
        closeness[first, second] = closeness[second, first] = chi_square
