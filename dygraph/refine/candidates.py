"""Estimate what each possible new term would add to a fitted model."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded, whole_lanes
from dygraph.refine._patterns import Patterns
from dygraph.refine._scan import Rows, Sums, scan_level
from dygraph.refine.model import Fit, log_bf_at_scale, neighbours_in
from dygraph.refine.tuning import SCALES, USUAL_SD


def estimate_gains(data: Coded, patterns: Patterns, fit: Fit) -> Array:
    """Rough log Bayes factors: row 0 for each variable, row i for it times the i-th neighbour."""
    neighbours = list(neighbours_in(fit.terms))
    inside = np.zeros(len(data.sizes), dtype=np.bool_)
    inside[neighbours] = True
    rows, columns = _rows(data, patterns)
    classes = data.size_list[patterns.target]
    levels = range(0 if classes > 2 else 1, classes)
    spread = USUAL_SD**2 * classes / (classes - 1)
    features = len(fit.design.prior)
    gains, costs = np.zeros((2, 1 + len(neighbours), len(data.sizes)))
    for level in levels:
        score, variance, projected = np.zeros((3, features + 1, columns))
        information = fit.design.prior * (classes - 1) / classes
        sums = Sums(
            np.empty((2, columns)), score, variance, information, projected, np.empty(columns)
        )
        scan_level(
            rows,
            fit.design,
            fit.chances,
            patterns.target,
            level,
            spread,
            inside,
            sums,
            gains,
            costs,
        )
    # A neighbour's own term is paid for already, which saves one stratum's worth of parameters.
    costs[1:, neighbours] *= 1 - 1 / data.sizes[neighbours, None]
    gains, costs = (
        (gains - costs) * (classes - 1) / len(levels),
        costs * (classes - 1) / len(levels),
    )
    weak = min(SCALES)
    as_weak = log_bf_at_scale(
        gains[0], costs[0], (classes - 1) * (data.sizes - 1), weak / USUAL_SD, np
    )
    gains[0] = np.maximum(gains[0], as_weak + SCALES[weak])
    return gains


def _rows(data: Coded, patterns: Patterns) -> tuple[Rows, int]:
    """Also the number of columns: level 0 of binary variables, level 1, the rest, and a total."""
    binary = data.size_list.count(2)
    lanes = whole_lanes(binary)
    first, stride = (
        np.cumsum(data.sizes) - data.sizes + 2 * (lanes - binary),
        np.ones_like(data.sizes),
    )
    first[:binary], stride[:binary] = np.arange(binary), lanes
    order = np.empty(min(len(data.weights), max(2**14, 64 * len(patterns.counts))), dtype=np.int64)
    ends = np.empty(len(patterns.counts), dtype=np.int64)
    gaps = bool(data.gaps[:binary].any())
    rows = Rows(
        data.rows,
        data.weights,
        patterns.of_row,
        order,
        ends,
        data.sizes,
        first,
        stride,
        binary,
        lanes,
        gaps,
    )
    return rows, whole_lanes(2 * lanes + sum(data.size_list[binary:]) + 1)
