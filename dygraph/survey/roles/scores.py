"""Find a quiz's score: a column that counts keyed answers, whatever it and they are called.

If the score is the number of right answers, the indicators of all the variables' levels are
linearly dependent. The dependence gives each level a value. Those of a question take two values,
for right and wrong, and those of the score are all different.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy.linalg import lapack, solve_triangular

from dygraph.core.dataset import MISSING, Dataset
from dygraph.core.types import Floats, Integers

_MOST_INDICATORS = 600  # a longer quiz is not searched
_SPARE_ROWS = 30  # beyond the indicators; with fewer, some depend on each other by chance
_EXACT = 1e-6


def find_scores(data: Dataset, skipped: Collection[int]) -> dict[int, list[int]]:
    """The questions of each score, by position."""
    variables = [
        variable
        for variable, labels in enumerate(data.levels)
        if len(labels) > 1 and variable not in skipped
    ]
    sizes = [len(data.levels[variable]) for variable in variables]
    indicators = sum(sizes) - len(sizes)
    rows = data.codes.shape[1]
    if len(variables) < 3 or not indicators <= min(_MOST_INDICATORS, rows - _SPARE_ROWS):
        return {}
    sample = data.codes[variables, :: max(rows // (3 * indicators + 200), 1)]
    found = {}
    for values in _dependences(sample):
        distinct = [int(_ranks(by_row).max()) + 1 for by_row in values]
        score = int(np.argmax(distinct))
        questions = [place for place, count in enumerate(distinct) if count == 2]
        is_count = sum(count > 2 for count in distinct) == 1 and len(questions) > 1
        keyed = {variables[place]: (sample[place], values[place]) for place in questions}
        if is_count and _counts_them(data, variables[score], keyed):
            found[variables[score]] = list(keyed)
    return found


def _dependences(sample: Integers) -> list[list[Floats]]:
    """For each linear dependence, each variable's value in each row: these sum to a constant.

    `sample` is (variables, rows). A blank is a level like any other, as it scores no point.
    """
    owners = []
    columns = []
    for variable, codes in enumerate(sample):
        levels = np.unique(codes)[1:]
        owners += [variable] * len(levels)
        columns.append(codes == levels[:, None])
    design = np.vstack(columns).astype(float)  # (indicators, rows)
    design -= design.mean(axis=1, keepdims=True)
    if not len(design):
        return []
    factor, pivots, rank, _ = lapack.dpstrf(design @ design.T, tol=_EXACT)
    order = pivots - 1
    slopes = solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
    found = []
    for extra, column in zip(order[rank:], slopes.T, strict=True):
        weights = np.zeros(len(design))
        weights[order[:rank]] = column
        weights[extra] = -1
        if np.count_nonzero(np.abs(weights) > _EXACT) > 3:
            values = np.zeros(sample.shape)
            np.add.at(values, owners, weights[:, None] * design)
            found.append(list(values))
    return found


def _ranks(values: Floats) -> Integers:
    """From 0, with one rank for values that differ only by rounding."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.r_[0, np.cumsum(np.diff(distinct) > _EXACT)][places]


def _counts_them(data: Dataset, score: int, keyed: dict[int, tuple[Integers, Floats]]) -> bool:
    """Whether the points that a sample suggests give the score in all rows, and it gives them."""
    points = np.zeros(data.codes.shape[1])
    for variable, (codes, values) in keyed.items():
        of_level = np.full(MISSING + 1, np.median(values))
        of_level[codes] = values
        points += of_level[data.codes[variable]]
    totals = _ranks(points)
    if totals.max() >= MISSING:
        return False
    table = np.zeros((MISSING + 1, totals.max() + 1))
    np.add.at(table, (data.codes[score], totals), 1)
    agreeing = min(table.max(axis=0).sum(), table.max(axis=1).sum())
    commonest = table.sum(axis=0).max()
    return bool(agreeing >= 0.98 * len(points) and len(points) - commonest >= _SPARE_ROWS)
