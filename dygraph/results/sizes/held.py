"""How large a link is that has a table of its own. The measures are those of tables.py.

In each row, the pair's table given all other variables follows from a's conditional at each level
of b, and from b's own:

    P(a, b | rest) = P(a | b, rest) P(b | rest)
    P(b | rest)    is proportional to  P(b | the row's a, rest) / P(the row's a | b, rest)

If b is crowded and does not hold the table, its own conditional is taken as P(b | rest).
"""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

from dygraph.core.coded import Coded, even_sample
from dygraph.core.dataset import MISSING
from dygraph.core.types import Codes, Floats, Integers
from dygraph.model.pseudo_likelihood.holding import raw_effects
from dygraph.model.pseudo_likelihood.joint import Joint, fit_rows
from dygraph.model.random_effects.own import add_by_row
from dygraph.model.random_effects.patterns import neighbours_in
from dygraph.results.sizes.tables import Tables, marginal_size

_ROWS = 2000
_MOST_CELLS = 200_000  # of one pair, over its rows


def held_sizes(
    data: Coded, joint: Joint, scores: list[Floats], ends: Integers
) -> tuple[Tables, Floats]:
    """`ends` is (edges, 2). Where both ends hold the table, their measures are averaged.

    Also returns the variance of each correlation, times its rows.
    """
    rows, weights = even_sample(data.weights, _ROWS)
    codes = data.codes.take(rows, axis=1)
    logs = np.log(fit_rows(joint, codes, data.fine.on_rows(rows)).probabilities)
    effects = {variable: raw_effects(joint, variable) for variable in joint.own}

    def measured(a: int, b: int) -> Floats:
        both = np.flatnonzero((codes[a] != MISSING) & (codes[b] != MISSING))
        share = weights[both].sum() / weights.sum()
        some = both[:: 1 + len(both) * data.sizes[a] * data.sizes[b] // _MOST_CELLS]
        tables = _pair_tables(joint, effects[a], a, b, codes[:, some], logs[:, some])
        *measures, variance = _measures(tables, weights[some], scores[a], scores[b])
        return np.array([*measures, share * data.total, variance])

    found = np.empty((len(ends), len(Tables._fields) + 1))
    for at, (a, b) in enumerate(ends.tolist()):
        views = [
            measured(one, other) for one, other in ((a, b), (b, a)) if _holds(joint, one, other)
        ]
        found[at] = np.mean(views, axis=0) if views else (*marginal_size(data, scores, a, b), 1.0)
    return Tables(*found.T[:-1]), found[:, -1]


def _holds(joint: Joint, variable: int, other: int) -> bool:
    return variable in joint.own and (other,) in joint.own[variable].terms


def _pair_tables(
    joint: Joint, effects: Floats, a: int, b: int, codes: Codes, logs: Floats
) -> Floats:
    """(a's levels, b's levels, rows), each adding up to 1. `logs` are the fitted conditionals."""
    of_a = logs[joint.contrasts.levels_of(a)]
    of_b = logs[joint.contrasts.levels_of(b)]
    rows = np.arange(codes.shape[1])

    own = joint.own[a]
    partners = neighbours_in(term for term in own.terms if b in term)
    columns = {column: np.tile(codes[column], len(of_b)) for column in partners}
    columns[b] = np.repeat(np.arange(len(of_b), dtype=np.uint8), len(rows))
    by_b = np.zeros((len(of_a), len(of_b), len(rows)), np.float32)
    cells = own.cells(columns, len(of_b) * len(rows), holding=b)
    add_by_row(cells, effects, by_b.reshape(len(of_a), -1))
    logits = by_b - by_b[:, codes[b], rows][:, None] + of_a[:, None]
    a_given_b = softmax(logits.astype(float), axis=0)

    if _holds(joint, b, a):
        of_b = of_b - np.log(a_given_b[codes[a], :, rows].T + 1e-300)
    return a_given_b * softmax(of_b, axis=0)


def _measures(tables: Floats, weights: Floats, x: Floats, y: Floats) -> list[float]:
    """The first four fields of `Tables`, and the variance of the correlation's influence function.

    No trend moves the correlation, so its slope is 0.
    """
    shares = weights / max(weights.sum(), 1e-300)
    of_a = tables.sum(axis=1)
    of_b = tables.sum(axis=0)
    u = (x[:, None] - x @ of_a)[:, None]
    v = (y[:, None] - y @ of_b)[None]

    def mean(values: Floats) -> float:
        return float((tables * values).sum(axis=(0, 1)) @ shares)

    u = u / np.sqrt(mean(u**2) + 1e-30)
    v = v / np.sqrt(mean(v**2) + 1e-30)
    correlation = mean(u * v)
    variance = mean((u * v - correlation * (u**2 + v**2) / 2) ** 2)

    logs = np.log(tables + 1e-300)
    information = mean(logs - np.log(of_a[:, None] * of_b + 1e-300))
    log_odds_ratio = (logs[0, 0] - logs[0, 1] - logs[1, 0] + logs[1, 1]) @ shares
    return [np.clip(correlation, -1, 1), 0.0, max(information, 0.0), log_odds_ratio, variance]
