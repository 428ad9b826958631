"""Estimate what each possible new term would add to a fitted model."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import routine
from dygraph._runtime.types import Array
from dygraph._runtime.vectors import add_scaled
from dygraph.data.coded import LANES
from dygraph.refine._fit import Fit, log_bf_at_scale
from dygraph.refine._patterns import Patterns, Target
from dygraph.refine._scan import Rows, Sums, scan_level
from dygraph.refine._terms import count_neighbours
from dygraph.refine.tuning import SCALE_COST, USUAL_SD, WEAK_SD


@routine
def _lay_out(target: Target, patterns: Patterns) -> tuple[Rows, int]:
    """Also the number of columns: level 0 of binary variables, level 1, the rest, and a total."""
    sizes, binary, gaps = target.sizes, 0, False
    while binary < len(sizes) and sizes[binary] == 2:
        gaps, binary = gaps | target.gaps[binary], binary + 1
    lanes = -(-binary // LANES) * LANES
    first, columns = np.zeros(len(sizes), np.int64), 2 * lanes
    for variable in range(len(sizes)):
        first[variable] = variable if variable < binary else columns
        columns += 0 if variable < binary else sizes[variable]
    count, weights = len(patterns.examples), target.weights
    order = np.zeros(min(len(weights), max(2**14, 64 * count)), np.int64)
    ends, small = np.zeros(count, np.int64), np.zeros((2, 2 * lanes), np.uint8)
    rows = Rows(
        target.rows, weights, patterns.of_row, order, ends, small, sizes, first, binary, lanes, gaps
    )
    return rows, (columns // LANES + 1) * LANES


@routine
def estimate_gains(target: Target, fit: Fit) -> Array:
    """Rough log Bayes factors: row 0 for each variable, row i for it times the i-th neighbour."""
    sizes, terms, prior = target.sizes, fit.logit.terms, fit.design.prior
    classes, neighbours = sizes[target.variable], count_neighbours(terms)
    inside = np.zeros(len(sizes), np.int64)
    for at in range(1, neighbours + 1):
        inside[terms[at] - 1] = 1
    rows, columns = _lay_out(target, fit.patterns)
    gains, costs = np.zeros((1 + neighbours, len(sizes))), np.zeros((1 + neighbours, len(sizes)))
    levels, shape = classes if classes > 2 else 1, (len(prior) + 1, columns)
    spread = USUAL_SD * USUAL_SD * classes / (classes - 1)
    for level in range(classes - levels, classes):
        information = np.zeros((len(prior), len(prior)))
        for feature in range(len(prior)):
            add_scaled(information[feature], prior[feature], (classes - 1) / classes, len(prior))
        score, variance, projected = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        sums = Sums(
            np.zeros((2, columns)), score, variance, information, projected, np.zeros(columns)
        )
        scan_level(
            rows,
            fit.design,
            fit.chances,
            target.variable,
            level,
            spread,
            inside,
            sums,
            gains,
            costs,
        )
    for row in range(len(gains)):
        for variable in range(len(sizes)):
            cost = costs[row, variable] * (classes - 1) / levels
            if row and inside[variable]:  # its own term is paid for, which saves one stratum
                cost *= 1 - 1 / sizes[variable]
            gain = gains[row, variable] * (classes - 1) / levels - cost
            if row == 0:
                parameters = (classes - 1) * (sizes[variable] - 1)
                weak = log_bf_at_scale(gain, cost, parameters, WEAK_SD / USUAL_SD)
                gain = max(gain, weak - SCALE_COST)
            gains[row, variable] = gain
    return gains
