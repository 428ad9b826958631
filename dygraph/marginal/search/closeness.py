"""How closely the screened pairs are associated, and which variables could best separate a pair.

Closeness is Pearson's chi-square for each degree of freedom of the pair's own table:

    n (sum of count^2 / (row total * column total) - 1) / ((rows - 1) (columns - 1))
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.jit import kernel, lean_kernel, step
from dygraph.core.types import Flags, Floats, Integers
from dygraph.marginal.search._counting import Prefix, Source, count_table, new_prefix, source_of


class Ranking(NamedTuple):
    """Each variable's partners, the closest first."""

    starts: Integers  # (variables + 1,) where each one's begin
    partners: Integers

    def of(self, variable: int) -> Integers:
        return self.partners[self.starts[variable] : self.starts[variable + 1]]


def closeness_of(data: Coded, pairs: Integers) -> Floats:
    """(variables, variables), symmetric, and zero but for the given pairs."""
    closeness = np.zeros((len(data.sizes),) * 2, dtype=np.float32)
    source = source_of(data)
    cells = int(data.sizes[-2:].prod())
    prefix = new_prefix(source, 2, cells)
    margins = np.empty((2, data.sizes[-1]))
    block = max(1, 2**28 // len(data.weights))  # short calls, so that Ctrl-C is heard
    for start in range(0, len(pairs), block):
        part = np.ascontiguousarray(pairs[start : start + block], np.int32)
        _fill_closeness(source, prefix, part, np.empty(cells), margins, closeness)
    return closeness


def rank_partners(closeness: Floats, paired: Flags) -> Ranking:
    """`paired` is symmetric."""
    lists = []
    for to_others, marks in zip(closeness, paired, strict=True):
        partners = np.flatnonzero(marks)
        lists.append(partners[np.argsort(-to_others[partners], kind="stable")])
    starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return Ranking(starts, np.concatenate(lists, dtype=np.int32))


@lean_kernel
def _fill_closeness(
    source: Source,
    prefix: Prefix,
    pairs: Integers,
    counts: Floats,
    margins: Floats,
    closeness: Floats,
) -> None:
    for pair in range(len(pairs)):
        first = pairs[pair, 0]
        second = pairs[pair, 1]
        rows = source.sizes[first]
        columns = source.sizes[second]
        count_table(source, prefix, pairs[pair], len(pairs[pair]), counts[: rows * columns])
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


@step
def _offer(best: Integers, merits: Floats, other: int, merit: float) -> None:
    """Put `other` in its place among the best, unless it is there or falls short."""
    place = len(best)
    while place and (
        merit > merits[place - 1] or (merit == merits[place - 1] and other <= best[place - 1])
    ):
        place -= 1
    if place == len(best) or best[place] == other:
        return
    for later in range(len(best) - 1, place, -1):
        best[later] = best[later - 1]
        merits[later] = merits[later - 1]
    best[place] = other
    merits[place] = merit


@kernel
def best_neighbours(
    pairs: Integers, live: Flags, closeness: Floats, ranking: Ranking, count: int
) -> Integers:
    """(pairs, count): `live` neighbours of either end by merit, then by position, padded with -1.

    Merit is (1 + closeness to one end) (1 + closeness to the other). Both ends' rankings, which
    hold all that is live, are read in step until nothing further down could be among the best
    (Fagin's threshold algorithm).
    """
    best = np.empty((len(pairs), count), dtype=np.int64)
    merits = np.empty(count)
    starts = ranking.starts
    for row in range(len(pairs)):
        first = pairs[row, 0]
        second = pairs[row, 1]
        for place in range(count):
            best[row, place] = -1
            merits[place] = 0.0
        longest = max(starts[first + 1] - starts[first], starts[second + 1] - starts[second])
        for depth in range(longest):
            bound = 1.0  # on the merit of all that lies deeper
            for end in (first, second):
                entry = starts[end] + depth
                if entry >= starts[end + 1]:
                    continue
                other = ranking.partners[entry]
                bound *= 1.0 + closeness[end, other]
                if other != first and other != second and live[first, other] | live[second, other]:
                    merit = (1.0 + closeness[first, other]) * (1.0 + closeness[second, other])
                    _offer(best[row], merits, other, merit)
            if bound < merits[count - 1]:
                break
    return best
