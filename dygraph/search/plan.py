"""Choose a search from the data's shape, and refuse one that is past the limits."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dygraph._runtime.limits import MAX_SELECTION_CELLS, MAX_SUBSETS, check_cells
from dygraph.data.coded import Coded
from dygraph.errors import DygraphError, option
from dygraph.search.exhaustive import mean_work

SEARCHES = ("auto", "exhaustive", "neighbours")
MAX_SUBSET_CELLS = 4096

# Budgets for search="auto", in the units of `visit.work`. Refinement needs only a rough start;
# without it the merged graph is the answer, and is worth the paper's full search.
_BUDGET_BEFORE_REFINEMENT = 30_000
_BUDGET_FOR_THE_ANSWER = 5_000_000
_CELLS_FOR_A_START = 64  # larger tables cost their cube, and gave refinement no better start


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
        budget = _BUDGET_BEFORE_REFINEMENT if refine else _BUDGET_FOR_THE_ANSWER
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
