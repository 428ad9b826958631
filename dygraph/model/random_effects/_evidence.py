"""Climb to the mode and estimate the terms' standard deviations, in turn. fit.py has the formulas.

`starts` is (terms + 1,), and gives each term's first cell. Other arrays are as in _newton.py.
"""

from __future__ import annotations

import math

import numpy as np

from dygraph.core.runtime.jit import kernel, step
from dygraph.core.runtime.vectors import copy, fill
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.random_effects._newton import climb, laplace, new_preconditioner

LEAST_SD = 0.15  # a log odds ratio of two by two has twice the sd of an effect
MOST_SD = 4.0  # enough for a level that never occurs in a cell of thousands
PREDICTABLE = 0.25  # a gain from better sds that is so small is predicted, and not fitted
SIMILAR_SDS = 0.5  # in logs; within it, the curvature of an earlier round still guides the steps
MOST_ROUNDS = 30


@step
def _fixed_point(effects: Floats, first: int, last: int, effective: float) -> float:
    """MacKay's estimate of the sd of the effects in these cells."""
    squares = 0.0
    for level in range(len(effects)):
        for cell in range(first, last):
            squares += effects[level, cell] ** 2
    return min(max(math.sqrt(squares / effective), LEAST_SD), MOST_SD)


@kernel
def maximize_evidence(
    cells: Integers,
    starts: Integers,
    counts: Floats,
    totals: Floats,
    offsets: Floats,
    effects: Floats,
    sds: Floats,
    estimated: Flags,
    to_beat: float,
    tolerance: float,
) -> tuple[Floats, Floats, float]:
    """Move `effects` and the `estimated` sds, unless the evidence clearly stays below `to_beat`.

    A climb ends when a step gains less than `tolerance`.
    Returns the shares, each term's effective parameters, and the log evidence given the sds.
    """
    terms = len(sds)
    small = starts[terms - 1]
    rough = new_preconditioner(len(effects), small, starts[terms] - small)
    factored_for = sds.copy()
    precisions = np.empty(starts[terms])
    effective = np.empty(terms)
    rounds = 0
    while True:
        is_factored = rounds > 0
        for term in range(terms):
            fill(precisions[starts[term] :], sds[term] ** -2, starts[term + 1] - starts[term])
            is_factored &= abs(math.log(sds[term] / factored_for[term])) < SIMILAR_SDS
        if not is_factored:
            copy(factored_for, sds, terms)
        shares, height = climb(
            cells, rough, is_factored, counts, totals, offsets, precisions, effects, tolerance
        )
        log_det, by_cell = laplace(cells, small, totals, shares, precisions)

        to_gain = 0.0
        for term in range(terms):
            effective[term] = 1e-9
            for cell in range(starts[term], starts[term + 1]):
                effective[term] += by_cell[cell]
            effective[term] = max(effective[term], 1e-9)
            if estimated[term]:
                better = _fixed_point(effects, starts[term], starts[term + 1], effective[term])
                to_gain += (effective[term] + 1) * math.log(better / sds[term]) ** 2
                sds[term] = better
        log_evidence = height - log_det / 2
        rounds += 1
        if to_gain < PREDICTABLE:
            return shares, effective, log_evidence + to_gain
        if log_evidence + 10 * to_gain < to_beat or rounds == MOST_ROUNDS:
            return shares, effective, log_evidence
