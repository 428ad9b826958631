"""The exhaustive search, and the choice between it and the neighbour search.

`search_exhaustively` visits every subset of size k, streaming them in chunks. `plan_search`
chooses a search from the data's shape, and refuses one that is past the limits.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.limits import MAX_SELECTION_CELLS, MAX_SUBSETS, check_cells
from dygraph.core.runtime.workers import Workers
from dygraph.errors import DygraphError, option
from dygraph.marginal.search.merge import Tally
from dygraph.marginal.search.visit import Method, chunk_work, visit, work
from dygraph.marginal.subsets import subset_range, sum_of_products

SEARCHES = ("auto", "exhaustive", "neighbours")
MAX_SUBSET_CELLS = 4096

# Budgets for search="auto", in the units of `visit.work`. The stepwise search needs only a rough
# start; without it the merged graph is the answer, and is worth the paper's full search.
_BUDGET_BEFORE_STEPWISE = 30_000
_BUDGET_FOR_THE_ANSWER = 5_000_000
_CELLS_FOR_A_START = 64  # larger tables cost their cube, and start the stepwise search no better


def mean_work(data: Coded, k: int, max_cells: float = math.inf) -> float:
    """The average cost of a size-k table, from the data's shape alone."""
    squares = sum_of_products((data.sizes**2).tolist(), k) / math.comb(len(data.sizes), k)
    return float(work(min(squares, max_cells**2), len(data.weights)))


def search_exhaustively(workers: Workers[Coded], method: Method, k: int) -> Tally:
    """A pair whose size-k tables were all skipped is judged by the largest that can be used."""
    variables = len(workers.shared.sizes)
    tally = Tally.empty(variables)
    for size in range(k, 1, -1):
        unjudged = np.triu(tally.visits == 0, 1)
        if not unjudged.any():
            break
        tally.absorb(_visit_size(workers, method, size), unjudged)
    return tally


def _visit_size(workers: Workers[Coded], method: Method, k: int) -> Tally:
    data = workers.shared
    total = math.comb(len(data.sizes), k)
    tally = Tally.empty(len(data.sizes))
    if k > 2 and math.prod(data.sizes[:k].tolist()) > method.max_cells:
        tally.skipped = total
        return tally
    each = mean_work(data, k)
    chunk = math.ceil(chunk_work(each * total) / each)
    spans = ((start, min(start + chunk, total)) for start in range(0, total, chunk))
    for part in workers.map(
        functools.partial(_visit_span, method, k),
        ((span, span[1] - span[0]) for span in spans),
        total=total,
        unit="subsets",
        small=total <= chunk,
    ):
        tally.absorb(part)
    return tally


def _visit_span(method: Method, k: int, data: Coded, span: tuple[int, int]) -> Tally:
    subsets = subset_range(len(data.sizes), k, *span)
    tally = Tally.empty(len(data.sizes))
    tally.record(subsets, visit(method, data, subsets))
    return tally


@dataclass(frozen=True)
class Plan:
    search: str
    k: int
    max_cells: int
    grouped: bool = False  # see `Method`


def exhaustive_cell_limit(data: Coded) -> int:
    """One cell for each observation, within bounds."""
    return int(min(max(data.total, 1024), MAX_SUBSET_CELLS))


def plan_search(data: Coded, search: str, k: int, refine: bool) -> Plan:
    variables = len(data.sizes)
    k = min(k, variables)
    remedy = f"group levels, or leave one of them out with {option('exclude')}"
    check_cells(data.names[-2:], data.sizes[-2:].tolist(), MAX_SELECTION_CELLS, remedy)
    if 2**k > MAX_SUBSET_CELLS:
        remedy = f"no table of k = {k} variables is smaller, so lower k"
        check_cells(data.names[:k], data.sizes[:k].tolist(), MAX_SUBSET_CELLS, remedy)
    subsets = math.comb(variables, k)
    only_a_start = search == "auto" and refine
    if k < 2:
        search = "exhaustive"
    elif search == "auto":
        budget = _BUDGET_BEFORE_STEPWISE if refine else _BUDGET_FOR_THE_ANSWER
        cheap = k == 2 or subsets * mean_work(data, k) <= budget
        search = "exhaustive" if cheap else "neighbours"
    if search == "neighbours" and only_a_start:
        return Plan(search, k, _CELLS_FOR_A_START, grouped=True)
    if search == "neighbours":
        return Plan(search, k, int(min(max(data.total / 5, 64), 256)))
    if subsets > MAX_SUBSETS:
        raise DygraphError(
            f"{variables:,} variables have {subsets:,} subsets of {k}, over the limit of "
            f"{MAX_SUBSETS:,} for an exhaustive search; "
            f"use {option('search', 'neighbours')}, or lower k"
        )
    return Plan(search, k, exhaustive_cell_limit(data))
