"""Every two-way table of the data against the fitted one.

The tables are held as the blocks of one matrix, (levels, levels), over all variables' levels.
Gaps are first filled in by draws from the model. The rows that answer two questions need not be
like the rest, so their table would differ even from a true model's.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from dygraph.core.coded import Coded
from dygraph.core.dataset import complete_rows
from dygraph.core.types import Codes, Floats, Integers
from dygraph.model.fitted import Fit
from dygraph.model.goodness.summary import PAIR_COLUMNS, PAIR_LEVEL, TwoWay
from dygraph.model.inference.answers import Answers

_WORST_PAIRS = 10
_EXACT_WORK = 2e8  # pairs times the tree's cells
_CELLS_PER_QUERY = 20_000  # what a query costs on the smallest tree
_GIBBS_DRAWS = 3000
_EXACT_DRAWS = 60_000
_CHUNK = 4096


class _Blocks:
    def __init__(self, sizes: Integers):
        self.sizes = sizes
        self._starts = np.cumsum(sizes) - sizes
        self.pairs = np.triu_indices(len(sizes), 1)

    def levels_of(self, variable: int) -> slice:
        return slice(self._starts[variable], self._starts[variable] + self.sizes[variable])

    def tabulate(self, codes: Codes, weights: Floats) -> Floats:
        levels = np.concatenate([np.arange(size) for size in self.sizes])
        total = np.zeros((len(levels), len(levels)))
        for start in range(0, len(weights), _CHUNK):
            rows = slice(start, start + _CHUNK)
            indicators = np.repeat(codes[:, rows], self.sizes, axis=0) == levels[:, None]
            scaled = indicators * np.sqrt(weights[rows])
            total += scaled @ scaled.T
        return total

    def _sums(self, matrix: Floats) -> Floats:
        return np.add.reduceat(np.add.reduceat(matrix, self._starts), self._starts, axis=1)

    def by_pair(self, matrix: Floats) -> Floats:
        """(pairs,) each table's sum."""
        return self._sums(matrix)[self.pairs]

    def shares(self, matrix: Floats) -> Floats:
        """Each table over its sum."""
        totals = self._sums(matrix).repeat(self.sizes, axis=0).repeat(self.sizes, axis=1)
        return matrix / np.maximum(totals, 1e-300)


class _Completed(NamedTuple):
    codes: Codes
    weights: Floats
    noise: float  # the variance added where one draw stands for many people, over the sampling's


class _Fitted(NamedTuple):
    shares: Floats
    draws: float  # how many rows they were estimated from; infinite if they are exact


def compare_pairs(fit: Fit, answers: Answers) -> tuple[pd.DataFrame, TwoWay | None]:
    """The worst pairs, and a summary of all."""
    data = fit.data
    blocks = _Blocks(data.sizes)
    first, second = blocks.pairs
    rows = _completed(data, answers)
    counts = blocks.tabulate(rows.codes, rows.weights)
    observed = blocks.shares(counts)
    fitted, draws = _fitted_tables(blocks, answers)

    inflation = 1 + rows.noise + data.total / draws
    log_ratios = xlogy(counts, observed) - xlogy(counts, np.maximum(fitted, 1e-300))
    # A fit matches the margins, but for the noise of the draws and of the gaps' filling.
    in_margins = (data.sizes - 1) * (inflation - data.observed / data.total)
    excess = 2 * blocks.by_pair(log_ratios) - in_margins[first] - in_margins[second]
    deviance = np.maximum(excess / inflation, 0)
    df = _degrees_of_freedom(fit, first, second)
    worst = np.argsort(-(deviance - df) / np.sqrt(df), kind="stable")[:_WORST_PAIRS]
    ends = [[data.names[variable] for variable in end[worst]] for end in (first, second)]
    table = pd.DataFrame(dict(zip(PAIR_COLUMNS, [*ends, deviance[worst], df[worst]], strict=True)))

    if not len(first):
        return table, None
    gaps = blocks.by_pair(np.abs(observed - fitted)) / 2
    # A normal error's mean size is sqrt(2 / pi) standard deviations.
    spreads = blocks.by_pair(np.sqrt(fitted * (1 - fitted)))
    by_chance = spreads * np.sqrt(2 / np.pi * inflation / data.total) / 2
    return table, TwoWay(
        tables=len(first),
        misfits=int((chdtrc(df, deviance) < PAIR_LEVEL).sum()),
        mean_gap=float(gaps.mean()),
        largest_gap=float(gaps.max()),
        chance_gap=float(np.minimum(by_chance, 1).mean()),
    )


def _completed(data: Coded, answers: Answers) -> _Completed:
    """A row with gaps is filled in once for each of its people, as far as that is affordable."""
    complete = complete_rows(data.codes, len(data.weights))
    if complete.all():
        return _Completed(data.codes, data.weights, 0.0)
    partial = data.weights[~complete]
    copies = np.ceil(partial * min(1.0, _EXACT_DRAWS / partial.sum())).astype(np.int64)
    weights = np.repeat(partial / copies, copies)
    repeated = np.repeat(data.codes[:, ~complete], copies, axis=1)
    filled = answers.fill_in(repeated, np.random.default_rng(1))
    possible = np.isfinite(answers.network.energy(filled))  # zeros can trap a chain
    return _Completed(
        codes=np.hstack([data.codes[:, complete], filled[:, possible]]),
        weights=np.r_[data.weights[complete], weights[possible]],
        noise=float(weights @ np.maximum(weights - 1, 0)) / data.total,
    )


def _degrees_of_freedom(fit: Fit, first: Integers, second: Integers) -> Integers:
    """(pairs,) of each table's interaction, less its structural zeros."""
    degrees_of_freedom = np.outer(fit.data.sizes - 1, fit.data.sizes - 1)
    for term, table in fit.support.zeros.items():
        if len(term) == 2:
            degrees_of_freedom[term] -= np.isinf(table).sum()
    return np.maximum(degrees_of_freedom[first, second], 1)


def _fitted_tables(blocks: _Blocks, answers: Answers) -> _Fitted:
    exact = answers.exact
    pairs = len(blocks.pairs[0])
    if exact and pairs * (exact.tree.cells + _CELLS_PER_QUERY) <= _EXACT_WORK:
        shares = np.zeros((blocks.sizes.sum(),) * 2)
        for a, b in combinations(range(len(blocks.sizes)), 2):
            shares[blocks.levels_of(a), blocks.levels_of(b)] = exact.joint((a, b), {})
        return _Fitted(np.minimum(shares, 1), np.inf)
    draws = _EXACT_DRAWS if exact else _GIBBS_DRAWS
    rows = answers.sample(draws, np.random.default_rng(0))
    return _Fitted(blocks.shares(blocks.tabulate(rows, np.ones(draws)) + 0.5), draws)
