"""Visit every subset of size k, streaming them in chunks."""

from __future__ import annotations

import functools
import math

import numpy as np

from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.search.tally import Tally
from dygraph.search.visit import Method, chunk_work, visit, work
from dygraph.tables.subsets import subset_range, sum_of_products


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
