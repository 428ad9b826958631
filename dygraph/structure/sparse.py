"""One rule for sparse cells: the most extreme person or two count for no more than twice the next.

It is applied to each sum over people that could make an edge.

A link's evidence. With u the product of a parameter's contrasts, its variance is multiplied by

    sum of u^2  /  the same sum, with the largest two no larger than twice the third.

That is 1 wherever three people share the most extreme cell, and huge for a coincidence of rare
answers. A table's log Bayes factor is cut in the same way, with log(observed / expected) of a
person's cell for u.

A level's score. Contrasts are learned without the levels that a person or two hold. At the end of
a scale, such a level counts as its neighbour. Elsewhere it gets every contrast's mean.

A row's weight. One person who reports every rare symptom lifts all pairs a little, and the learned
prior then takes the graph for dense. With x a person's standardized scores, u what the person
counts for, and n the sample's size, their influence adds up the squared shifts of all pairs' z:

    influence = u^2 ((sum x^2)^2 - sum x^4) / 2n

Where that of the first one or two stands far above the next, their weight is cut by the ratio.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dygraph.core.coded import FEW, Coded, rising_codes
from dygraph.core.dataset import MISSING, look_up
from dygraph.core.types import Codes, Floats
from dygraph.errors import caution
from dygraph.model.layout import Layout
from dygraph.structure._carriers import LEEWAY, excess, variance_ratios

MUTED = 1e4

_LEAST_INFLUENCE = 10.0  # less could not lift enough pairs to move the prior
_GAP = 6.0  # times the next person's influence
_LEAST_EXTREMES = 4  # answers beyond two standard deviations; fewer concern only a few pairs


_SLIGHT = 0.01  # of a variance; a person who could add no more is not looked for


def sparse_inflation(data: Coded, layout: Layout) -> Floats:
    """(parameters,) the factor of each one's variance."""
    contrasts = layout.contrasts
    columns = layout.columns[: layout.interactions]
    each = data.weights / data.people

    extremes = [
        (table**2).max(axis=0) / (shares @ table**2 + 1e-300)
        for table, shares in zip(contrasts.tables, data.shares, strict=True)
    ]
    most = np.concatenate([*extremes, [1.0]])[columns].prod(axis=1) * each.max()
    observed = np.append(data.observed[contrasts.owners] / data.total, 1.0)[columns].prod(axis=1)
    doubtful = np.flatnonzero(most > _SLIGHT * observed * data.total)

    inflation = np.ones(layout.parameters)
    inflation[doubtful] = variance_ratios(
        columns[doubtful], contrasts.owners, contrasts.by_code, data.codes, each, data.people
    )
    barely_varying = np.append(data.barely_varying[contrasts.owners], False)
    inflation[np.flatnonzero(barely_varying[columns].any(axis=1))] = MUTED
    return np.minimum(inflation, MUTED)


def without_coincidences(data: Coded, pair: tuple[int, int], log_bf: Floats) -> Floats:
    """Log Bayes factors for the pair's table, less what a person or two add, but not below 0."""
    if log_bf.max() <= 0 or data.barely_varying[list(pair)].any():
        return np.minimum(log_bf, 0)
    weights = data.cross_table(*pair)
    people = data.cross_table(*pair, data.people)

    seen = people > 0
    expected = np.outer(weights.sum(axis=1), weights.sum(axis=0)) / max(weights.sum(), 1e-300)
    by_person = np.log(weights[seen] / expected[seen]) * weights[seen] / people[seen]
    carried = excess(by_person, people[seen], LEEWAY)
    return np.clip(log_bf - carried, np.minimum(log_bf, 0), None)


def without_sparse_levels(data: Coded) -> tuple[Coded, dict[int, Codes]]:
    """The same rows in fewer levels, and for each variable that changed, each code's new one.

    Levels off the scale go too, unless the scale would then be left with one level.
    """
    recodings = {}
    for variable in np.flatnonzero(data.sizes > 2).tolist():
        stand_ins = _stand_ins(data.people_by_level[variable], data.scale(variable))
        if 2 <= len(set(stand_ins.tolist()) - {MISSING}) < len(stand_ins):
            recodings[variable] = stand_ins
    if not recodings:
        return data, {}
    codes = data.codes.copy()
    ranks = list(data.ranks)
    for variable, stand_ins in recodings.items():
        kept = np.flatnonzero(stand_ins == np.arange(len(stand_ins)))
        numbers = np.full(MISSING + 1, MISSING, np.uint8)
        numbers[kept] = np.arange(len(kept))
        numbers[: len(stand_ins)] = numbers[stand_ins]
        codes[variable] = look_up(numbers, codes[variable])
        ranks[variable] = ranks[variable][kept]
        recodings[variable] = numbers[: len(stand_ins)]
    sizes = np.array([len(positions) for positions in ranks])
    return replace(data, codes=codes, ranks=tuple(ranks), sizes=sizes), recodings


def _stand_ins(counts: Floats, scale: Floats | None) -> Codes:
    """(levels,) the code that each counts as: its own, a neighbour's, or `MISSING`."""
    codes = np.arange(len(counts), dtype=np.uint8)
    stand_ins = np.where(counts < FEW, np.uint8(MISSING), codes)
    if scale is None:
        return stand_ins
    rising = rising_codes(scale)
    from_below = np.cumsum(counts[rising])
    from_above = np.cumsum(counts[rising][::-1])[::-1]
    inner = np.flatnonzero((from_below >= FEW) & (from_above >= FEW))
    if len(inner):
        stand_ins[rising] = rising[np.clip(np.arange(len(rising)), inner[0], inner[-1])]
    if len(set(stand_ins[rising].tolist()) - {MISSING}) >= 2:
        stand_ins[np.isnan(scale)] = MISSING
    return stand_ins


def with_bounded_influence(data: Coded) -> Coded:
    squares = _squared_scores(data)
    sampling_weights = (
        np.ones(len(data.weights)) if data.sampling_weights is None else data.sampling_weights
    )
    largest = sum(by_code.max() for by_code in squares.values()) * sampling_weights.max()
    if len(squares) < _LEAST_EXTREMES or largest**2 < 2 * data.total * _LEAST_INFLUENCE:
        return data
    influence = sampling_weights**2 * _sum_over_pairs(data, squares) / data.total
    ranked = np.argsort(-influence)
    first_few = np.count_nonzero(np.cumsum(data.people[ranked]) < FEW)
    if first_few == len(ranked):
        return data
    next_influence = influence[ranked[first_few]]
    rows = [
        row
        for row in ranked[:first_few].tolist()
        if influence[row] > max(_GAP * next_influence, _LEAST_INFLUENCE)
        and sum(by_code[data.codes[variable, row]] > 4 for variable, by_code in squares.items())
        >= _LEAST_EXTREMES
    ]
    if not rows:
        return data
    people = round(data.people[rows].sum())
    caution(
        f"{'1 row gives' if people == 1 else f'{people} rows give'} so many rare answers that "
        "this alone would join many pairs, and so counts for less; check for a test entry"
    )
    factors = np.ones(len(influence))
    factors[rows] = np.maximum(next_influence / influence[rows], 1e-3)
    return replace(
        data, weights=data.weights * factors, sampling_weights=sampling_weights * factors
    )


def _squared_scores(data: Coded) -> dict[int, Floats]:
    """x^2 by code, for the variables that have a scale. It is 0 off the scale."""
    squares: dict[int, Floats] = {}
    for variable, shares in enumerate(data.shares):
        scale = data.scale(variable)
        if scale is None or data.barely_varying[variable]:
            continue
        on = ~np.isnan(scale)
        centred = np.where(on, scale - np.average(scale[on], weights=shares[on]), 0.0)
        squares[variable] = np.zeros(MISSING + 1)
        squares[variable][: len(scale)] = centred**2 / (shares @ centred**2 + 1e-300)
    return squares


def _sum_over_pairs(data: Coded, squares: dict[int, Floats]) -> Floats:
    """(rows,) the sum of x_a^2 x_b^2 over all pairs."""
    earlier = np.zeros(len(data.weights))
    total = np.zeros(len(data.weights))
    for variable, by_code in squares.items():
        by_row = look_up(by_code, data.codes[variable])
        total += by_row * earlier
        earlier += by_row
    return total
