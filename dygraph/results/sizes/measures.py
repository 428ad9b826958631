"""How large a link is, from its pair's table in each row (tables.py).

With x and y the two ends' scores, and moments of that table averaged over the rows:

    correlation    = mean Cov(x, y) / sqrt(mean Var(x)  mean Var(y))
    information    = the mean of the table's mutual information
    log odds ratio = the mean of the table's own, weighted by Var(x) Var(y)

If a link changes sign from row to row, that mean may oppose the correlation. Mantel and Haenszel's
odds ratio then takes its place, which never does.

The pseudo-likelihood sees a cell only from rows that hold one of its levels, so a fit can give a
corner of two rare levels far too much of the other rows. The tables are therefore first scaled to
both variables' margins, by proportional fitting.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING
from dygraph.core.types import Flags, Floats, Integers
from dygraph.results.sizes.tables import PairTables, Sample

_ROWS = (256, 2048)  # the fewest and the most; the average over rows is exact enough long before
_CELLS = 4e6  # over all pairs and rows, between those limits
_BATCH_CELLS = 2**17  # that are worked on at once, so that they stay in the cache
_MOST_CELLS = 400_000  # of one pair
_SCALINGS = 3
_TINY = 1e-30


class Measures(NamedTuple):
    """Each is (pairs,)."""

    correlation: Floats
    variance: Floats  # of the correlation, times the rows
    slope: Floats  # of the correlation on a trend's parameter, for standardized scores
    information: Floats
    log_odds_ratio: Floats  # of the first two levels, from low to high
    rows: Floats


class _Pair(NamedTuple):
    """One pair, or with a first axis added to each field, several of one shape."""

    logits: Floats  # (a's levels, b's levels, rows)
    weights: Floats  # (rows,)
    first_margin: Floats  # (a's levels,)
    second_margin: Floats
    x: Floats  # (a's levels,)
    y: Floats


def fitted_measures(
    tables: PairTables, ends: Integers, scores: Sequence[Floats], counted: Sequence[Flags]
) -> Measures:
    """For `ends` (pairs, 2), among the people who gave `counted` levels of both."""
    data = tables.data
    found = np.empty((len(Measures._fields), len(ends)))
    affordable = _CELLS / max(data.sizes[ends].prod(axis=1).sum(), 1)
    sample = tables.sample(int(np.clip(min(data.total / 8, affordable), *_ROWS)))

    by_shape = defaultdict(list)
    for place, (a, b) in enumerate(ends.tolist()):
        by_shape[int(counted[a].sum()), int(counted[b].sum())].append(place)
    for (down, across), places in by_shape.items():
        some = _thinned(sample, _MOST_CELLS // (down * across))
        batch = max(_BATCH_CELLS // (down * across * len(some.weights)), 1)
        for start in range(0, len(places), batch):
            batched = places[start : start + batch]
            pairs = [_pair(tables, some, a, b, scores, counted) for a, b in ends[batched].tolist()]
            found[:, batched] = _measures(_Pair(*map(np.array, zip(*pairs, strict=True))))
    return Measures(*found)


def marginal_measures(
    data: Coded, ends: Integers, scores: Sequence[Floats], counted: Sequence[Flags]
) -> Measures:
    """For pairs outside the model, from their own cross tables."""
    found = np.empty((len(Measures._fields), len(ends)))
    for place, (a, b) in enumerate(ends.tolist()):
        counts = data.cross_table(a, b)[np.ix_(counted[a], counted[b])]
        smoothed = counts + 1e-9
        pair = _Pair(
            logits=np.log(smoothed)[:, :, None],
            weights=np.array([smoothed.sum()]),
            first_margin=smoothed.sum(axis=1),
            second_margin=smoothed.sum(axis=0),
            x=scores[a][counted[a]],
            y=scores[b][counted[b]],
        )
        measures = _measures(_Pair(*(field[None] for field in pair)))
        # Haldane's halves keep the odds ratio of a copied column finite.
        ratio = np.log(counts[:2, :2] + 0.5).ravel() @ [1, -1, -1, 1]
        oriented = ratio * np.sign(np.diff(pair.x[:2]) * np.diff(pair.y[:2]))
        found[:, [place]] = measures._replace(log_odds_ratio=oriented)
    return Measures(*found)


def _thinned(sample: Sample, most: int) -> Sample:
    step = -(-len(sample.weights) // max(most, 16))
    if step == 1:
        return sample
    some = sample.on_rows(np.arange(0, len(sample.weights), step))
    return some._replace(weights=some.weights * sample.weights.sum() / some.weights.sum())


def _pair(
    tables: PairTables,
    sample: Sample,
    a: int,
    b: int,
    scores: Sequence[Floats],
    counted: Sequence[Flags],
) -> _Pair:
    link, first, second = tables.logits(sample, a, b)
    logits = link + first[:, None] + second
    margins = [tables.conditional(sample, a), tables.conditional(sample, b)]
    used = (sample.codes[a] != MISSING) & (sample.codes[b] != MISSING)
    for axis, variable in enumerate((a, b)):
        if not counted[variable].all():
            logits = logits.compress(counted[variable], axis=axis)
            margins[axis] = margins[axis][counted[variable]]
            margins[axis] /= margins[axis].sum(axis=0)
            used &= counted[variable].take(sample.codes[variable], mode="clip")
    weights = sample.weights * (used + 1e-12)  # if no row has both, all serve
    x = scores[a][counted[a]]
    y = scores[b][counted[b]]
    return _Pair(logits, weights, margins[0] @ weights, margins[1] @ weights, x, y)


def _scaled_tables(pairs: _Pair, shares: Floats) -> Floats:
    """(pairs, a's levels, b's levels, rows), each adding up to 1."""
    logits = pairs.logits - pairs.logits.max(axis=(1, 2), keepdims=True)
    tables = np.exp(np.maximum(logits, -60))
    down = pairs.first_margin / pairs.first_margin.sum(axis=1, keepdims=True)
    across = pairs.second_margin / pairs.second_margin.sum(axis=1, keepdims=True)

    by_cell = tables.reshape(len(tables), -1, tables.shape[3])
    factors = np.ones(tables.shape[:3])
    for _ in range(_SCALINGS):
        totals = factors.reshape(len(tables), 1, -1).astype(tables.dtype) @ by_cell
        cells = factors * (by_cell @ (shares / totals[:, 0])[..., None]).reshape(factors.shape)
        by_first = (down / cells.sum(axis=2))[:, :, None]
        by_second = (across / (cells * by_first).sum(axis=1))[:, None]
        factors *= by_first * by_second
        factors = np.maximum(factors / factors.max(axis=(1, 2), keepdims=True), 1e-10)
    tables *= factors[..., None].astype(tables.dtype)
    tables /= tables.sum(axis=(1, 2), keepdims=True)
    return tables


def _measures(pairs: _Pair) -> Measures:
    dtype = pairs.logits.dtype
    rows = pairs.weights.sum(axis=1)
    shares = (pairs.weights / rows[:, None]).astype(dtype)  # (pairs, rows)
    tables = _scaled_tables(pairs, shares)
    of_a = tables.sum(axis=2)
    of_b = tables.sum(axis=1)

    def mean(by_row: Floats) -> Floats:
        return (by_row * shares).sum(axis=1, dtype=float)

    def standardized(scores: Floats, margin: Floats) -> Floats:
        """(pairs, levels, rows) centred in each row, with a mean variance of 1."""
        values = scores.astype(dtype)[:, :, None]
        centred = values - (values * margin).sum(axis=1, keepdims=True)
        variance = mean((centred**2 * margin).sum(axis=1))
        return centred / np.sqrt(variance + 1e-12).astype(dtype)[:, None, None]

    def entropy(probabilities: Floats) -> Floats:
        flat = probabilities.reshape(len(shares), -1, shares.shape[1])
        return -mean((flat * np.log(flat + _TINY)).sum(axis=1))

    u = standardized(pairs.x, of_a)
    v = standardized(pairs.y, of_b)
    correlation = np.clip(mean(np.einsum("pabr,par,pbr->pr", tables, u, v)), -1, 1)

    # The correlation's influence function is u v - r (u^2 + v^2) / 2.
    half = (correlation / 2).astype(dtype)[:, None, None]
    influence = u[:, :, None] * v[:, None] - (half * u**2)[:, :, None] - (half * v**2)[:, None]
    variance = mean(np.einsum("pabr,pabr,pabr->pr", tables, influence, influence))

    # The slope is the root of that variance times the information about the parameter.
    x_variances = _variances(pairs.x, of_a)
    y_variances = _variances(pairs.y, of_b)
    slope = np.sqrt(variance * (1 - correlation**2) * mean(x_variances * y_variances))

    corner = tables[:, :2, :2].astype(float) + _TINY
    concordant = corner[:, 0, 0] * corner[:, 1, 1]
    discordant = corner[:, 0, 1] * corner[:, 1, 0]
    weights = of_a[:, 0] * of_a[:, 1] * of_b[:, 0] * of_b[:, 1].astype(float) + _TINY
    averaged = mean(weights * np.log(concordant / discordant)) / mean(weights)
    mantel_haenszel = np.log(mean(concordant) / mean(discordant))
    ratio = np.where(averaged * mantel_haenszel > 0, averaged, mantel_haenszel)
    direction = np.sign((pairs.x[:, 1] - pairs.x[:, 0]) * (pairs.y[:, 1] - pairs.y[:, 0]))
    return Measures(
        correlation=correlation,
        variance=variance,
        slope=slope,
        information=np.maximum(entropy(of_a) + entropy(of_b) - entropy(tables), 0),
        log_odds_ratio=direction * ratio,
        rows=rows,
    )


def _variances(scores: Floats, margin: Floats) -> Floats:
    """(pairs, rows)"""
    means = scores[:, None] @ margin
    return np.maximum(scores[:, None] ** 2 @ margin - means**2, 0)[:, 0]
