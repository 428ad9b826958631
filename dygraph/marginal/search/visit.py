"""Run the compiled sweep over given subsets, in chunks of bounded work."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.limits import MAX_WEIGHT_RATIO, too_uneven
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.errors import listing
from dygraph.marginal._lasso import new_path
from dygraph.marginal.lasso_path import squared_radius
from dygraph.marginal.posterior._corner import new_corner, polygamma_table
from dygraph.marginal.search._counting import new_prefix, source_of
from dygraph.marginal.search._sweep import SKIPPED, Rule, Scratch, count_cells, sweep
from dygraph.marginal.subsets import with_grouped_levels

CHUNK_WORK = 30_000  # some tens of milliseconds, so that Ctrl-C is heard

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class Method:
    """How each table is treated."""

    alpha: float
    prior: float | str
    full_path: bool
    max_cells: int  # larger tables of three or more variables are skipped
    grouped: bool = False  # whether a variable's many levels are first put in a few groups

    def view(self, data: Coded) -> Coded:
        """The data that tables are counted from."""
        return with_grouped_levels(data) if self.grouped else data


def work(cells_squared: Amount, rows: int) -> Amount:
    """A table's rough cost, in units of one table of four binary variables and few rows."""
    return cells_squared / 256 + rows / 10_000


def chunk_work(total: float) -> float:
    """Less than `CHUNK_WORK` in a short search, so that threads can still share it."""
    return min(CHUNK_WORK, max(total / 3.99, CHUNK_WORK / 20))


def cells_of(data: Coded, subsets: Integers) -> Floats:
    cells = np.empty(len(subsets))
    count_cells(data.sizes, subsets, cells)
    return cells


def _usable(method: Method, subsets: Integers, cells: Floats) -> Flags:
    is_pair = subsets[:, 2] < 0 if subsets.shape[1] > 2 else True
    return (cells <= method.max_cells) | is_pair


@functools.lru_cache(maxsize=64)
def _rule(method: Method, cells: int) -> Rule:
    """What the kernel looks up for tables of up to `cells` cells."""
    terms = np.maximum(np.arange(cells + 1) - 1, 1)
    polygammas: Floats
    if isinstance(method.prior, str):  # "1/d"
        priors = 1 / terms
        polygammas = np.empty((0, 2))
    else:
        priors = np.full(cells + 1, method.prior)
        polygammas = polygamma_table(method.prior)
    return Rule(
        priors, polygammas, squared_radius(terms, method.alpha), method.full_path, MAX_WEIGHT_RATIO
    )


def visit(method: Method, given: Coded, subsets: Integers) -> Integers:
    """For each subset and each of its pairs in lexicographic order: 0, 1 (joined) or SKIPPED."""
    data = method.view(given)
    k = subsets.shape[1]
    joined = np.full((len(subsets), k * (k - 1) // 2), SKIPPED, dtype=np.uint8)
    cells = cells_of(data, subsets)
    usable = _usable(method, subsets, cells)
    if not usable.all():
        if usable.any():
            joined[usable] = visit(method, data, subsets[usable])
        return joined
    most = int(cells.max(initial=4))
    source = source_of(data)
    rule = _rule(method, 1 << most.bit_length())
    scratch = Scratch(np.empty(most), np.empty(most, dtype=np.int64), np.empty(k, dtype=np.int64))
    prefix = new_prefix(source, k, most)
    corner = new_corner(k, most)
    path = new_path(most)
    uneven = sweep(source, subsets, rule, prefix, corner, path, scratch, joined)
    if uneven >= 0:
        names = [data.names[variable] for variable in subsets[uneven] if variable >= 0]
        raise too_uneven(f"the table of {listing(names)}")
    return joined


def visit_all(workers: Workers[Coded], method: Method, subsets: Integers) -> Integers:
    """`visit`, spread over the workers."""
    data = method.view(workers.shared)
    cells = cells_of(data, subsets)
    costs = np.cumsum(work(cells**2, len(data.weights)) * _usable(method, subsets, cells))
    places = np.ceil(costs / chunk_work(costs.max(initial=0)))
    cuts = [0, *(np.flatnonzero(np.diff(places)) + 1), len(subsets)]
    chunks = workers.map(
        functools.partial(visit, method),
        ((subsets[start:stop], int(stop - start)) for start, stop in pairwise(cuts)),
        total=len(subsets),
        unit="subsets",
        small=len(cuts) == 2,
    )
    return np.vstack(list(chunks))
