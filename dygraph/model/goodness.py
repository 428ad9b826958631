"""How well a fitted network reproduces its data."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from dygraph._runtime.types import Array
from dygraph.data.observations import MISSING, complete_rows
from dygraph.errors import option
from dygraph.model.fit import Fit
from dygraph.model.gibbs import SWEEPS, Approximate, draw_rows
from dygraph.model.junction import Exact

_WORST_PAIRS = 10
_EXACT_WORK = 2e8  # pairs times the tree's cells
_DRAWS = 3000


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit:
    """A model against the saturated one.

    Attributes
    ----------
    deviance, df, p_value : the likelihood-ratio test; with gaps, on complete rows and with no p
    bic : -2 log likelihood + parameters x log observations, on those rows; lower is better
    worst_pairs : the pairs whose two-way tables are reproduced worst, with their deviance
    caveats : why the figures may mislead, such as a table too sparse for the p-value
    """

    deviance: float
    df: int
    p_value: float
    bic: float
    worst_pairs: pd.DataFrame
    caveats: tuple[str, ...]

    def __repr__(self) -> str:
        df = f"{self.df:,}" if self.df < 10**12 else f"about 1e{math.log10(self.df):.0f}"
        head = (
            f"Deviance {_shown(self.deviance, ',.2f')} on {df} degrees of freedom, "
            f"p = {_shown(self.p_value, '.3g')}; BIC {_shown(self.bic, ',.1f')}"
        )
        return "\n".join([head, *(f"Note: {own}." for own in self.caveats)])


def _shown(value: float, style: str) -> str:
    return "undefined" if math.isnan(value) else format(value, style)


def goodness_of_fit(fit: Fit) -> GoodnessOfFit:
    data, network, caveats = fit.data, fit.network, []
    complete = complete_rows(data.codes, len(data.weights))
    rows, which = np.unique(data.codes[:, complete], axis=1, return_inverse=True)
    counts, cells = np.bincount(which.ravel(), data.weights[complete]), math.prod(network.sizes)
    total, exact = float(counts.sum()), None if fit.tree is None else Exact(network, fit.tree)
    if exact is None:
        log_sums, error = Approximate(network).log_sums(np.full((len(rows), 1), MISSING, np.uint8))
        caveats.append(
            "the deviance and the BIC are approximate, with a Monte Carlo error of "
            f"{2 * total * error:,.2g}"
        )
    logs = network.energy(rows) - (log_sums[0] if exact is None else exact.log_sum)
    deviance = (
        max(2 * float(counts @ (np.log(counts / (total or 1)) - logs)), 0.0) if total else math.nan
    )
    df = cells - 1 - len(fit.parameters)
    if not complete.all():
        caveats.append(
            f"the deviance and the BIC use the {total:,.10g} complete rows of {data.total:,.10g}, "
            f"which the fit did not maximize; for a p-value, fit with {option('missing', 'drop')}"
        )
    if exact is None or cells > total or _share_of_small(exact, total) > 0.2:
        caveats.append(
            "the table is too sparse for the chi-square p-value, as over a fifth of its "
            "cells expect fewer than 5"
        )
    if any(np.isinf(own).any() for own in network.terms.values()):
        caveats.append(
            "the degrees of freedom are not reduced for the cells that empty margins rule out"
        )
    p_value = float(chdtrc(float(min(df, 10**300)), deviance)) if df else 1.0
    p_value = p_value if complete.all() else math.nan
    bic = -2 * float(counts @ logs) + len(fit.parameters) * math.log(total) if total else math.nan
    return GoodnessOfFit(deviance, df, p_value, bic, _worst_pairs(fit, exact), tuple(caveats))


def _share_of_small(exact: Exact, total: float) -> float:
    sizes = exact.network.sizes
    if math.prod(sizes) <= 2**16:
        cells = np.indices(sizes).reshape(len(sizes), -1)
    else:
        cells = np.random.default_rng(0).integers(
            np.array(sizes)[:, None], size=(len(sizes), _DRAWS)
        )
    return float(np.mean(exact.network.energy(cells) - exact.log_sum < math.log(5 / total)))


def _pair_tables(codes: Array, weights: Array, sizes: Array) -> Array:
    """Every two-way table, as the blocks of one matrix."""
    starts, total = np.cumsum(sizes) - sizes, np.zeros((sizes.sum(),) * 2)
    for start in range(0, len(weights), 4096):
        own = codes[:, start : start + 4096]
        levels = (
            np.repeat(own, sizes, axis=0)
            == (np.arange(sizes.sum()) - np.repeat(starts, sizes))[:, None]
        )
        scaled = levels * np.sqrt(weights[start : start + 4096])
        total += scaled @ scaled.T
    return total


def _worst_pairs(fit: Fit, exact: Exact | None) -> pd.DataFrame:
    data, rng, inflation = fit.data, np.random.default_rng(0), 1.0
    starts, (a, b) = np.cumsum(data.sizes) - data.sizes, np.triu_indices(len(data.sizes), 1)
    observed = _pair_tables(data.codes, data.weights, data.sizes)
    fitted = np.zeros_like(observed)
    if exact is not None and len(a) * (exact.tree.cells + 20_000) <= _EXACT_WORK:
        for first, second in zip(a.tolist(), b.tolist(), strict=True):
            if (table := exact.joint((first, second), {})) is not None:
                fitted[starts[first] :, starts[second] :][: len(table), : table.shape[1]] = (
                    table / table.sum()
                )
    else:
        draws = (
            draw_rows(fit.network, _DRAWS, SWEEPS, rng)
            if exact is None
            else exact.sample(20 * _DRAWS, rng)
        )
        fitted = (_pair_tables(draws, np.ones(draws.shape[1]), data.sizes) + 0.5) / draws.shape[1]
        inflation += data.total / draws.shape[1]  # the draws' own noise

    def by_pair(matrix: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(matrix, starts), starts, axis=1)[a, b]

    def log_ratio(counts: Array, shares: Array) -> Array:
        return xlogy(counts, counts) - xlogy(counts, np.maximum(shares, 1e-300))

    ratios = by_pair(log_ratio(observed, fitted)) - log_ratio(by_pair(observed), by_pair(fitted))
    deviance, df = (
        np.maximum(2 * ratios / inflation, 0) * (by_pair(fitted) > 0),
        (data.sizes[a] - 1) * (data.sizes[b] - 1),
    )
    worst = np.argsort(-(deviance - df) / np.sqrt(df), kind="stable")[:_WORST_PAIRS]
    ends = {
        key: [data.names[at] for at in end[worst]] for key, end in (("source", a), ("target", b))
    }
    return pd.DataFrame(ends | {"deviance": deviance[worst], "df": df[worst]})
