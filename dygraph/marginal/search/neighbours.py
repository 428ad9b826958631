"""Visit only the subsets that can matter: a pair with some of its current neighbours.

Every pair's own table is screened first. Then, in each round, every pair still joined is put in
tables with the variables most likely to separate it. A round is planned from the state at its
start, as in the PC-stable algorithm, so no order of work changes the outcome.
"""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Integers
from dygraph.marginal.search.closeness import best_neighbours, closeness_of, rank_partners
from dygraph.marginal.search.merge import Constraints, Tally, merge_edges
from dygraph.marginal.search.visit import Method, cells_of, visit_all
from dygraph.marginal.subsets import distinct, subset_range

_SPARE_NEIGHBOURS = (0, 1, 3)  # by round: how many beyond the k - 2 that fill a subset


def search_neighbours(
    workers: Workers[Coded], method: Method, k: int, rule: str | float, constraints: Constraints
) -> Tally:
    data = method.view(workers.shared)
    variables = len(data.sizes)
    tally = Tally.empty(variables)
    pairs = subset_range(variables, 2, 0, math.comb(variables, 2))
    tally.record(pairs, visit_all(workers, method, pairs))
    screened = tally.hits > 0
    closeness = closeness_of(data, np.argwhere(screened))
    tally.ranking = rank_partners(closeness, screened | screened.T | constraints.required)
    tally.subsets = np.empty((0, k), dtype=np.int32)
    spares = iter(_SPARE_NEIGHBOURS)
    while k > 2:
        spare = next(spares, _SPARE_NEIGHBOURS[-1])
        joined = merge_edges(tally.visits, tally.hits, rule, constraints)
        # Under other rules than "all", a pair can win back its edge, so the screen alone decides.
        live = joined if rule in ("all", 1.0) else constraints.apply(screened | screened.T)
        pairs = np.ascontiguousarray(np.argwhere(np.triu(live)))  # or its order varies with size
        best = best_neighbours(pairs, live, closeness, tally.ranking, k - 2 + spare)
        subsets = distinct(_propose(data, method, pairs, best, k), tally.subsets)
        if len(subsets):
            tally.record(subsets, visit_all(workers, method, subsets))
            tally.subsets = np.vstack([tally.subsets, subsets])
        elif spare == _SPARE_NEIGHBOURS[-1]:
            break
    return tally.finished()


def _propose(data: Coded, method: Method, pairs: Integers, best: Integers, k: int) -> Integers:
    """Each pair with every choice of k - 2 of its best neighbours, cut to a usable size."""
    choices = np.array(list(combinations(range(best.shape[1]), k - 2)))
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
