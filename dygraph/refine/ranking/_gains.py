"""Estimate what each possible new term would add to a fitted model.

The log Bayes factors of _scan.py are summed over the target's levels, and scaled to its degrees
of freedom. The estimate only decides what is refitted.
"""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import routine
from dygraph._runtime.types import Floats
from dygraph._runtime.vectors import add_scaled
from dygraph.refine.logit._fit import Fit, log_bf_at_scale
from dygraph.refine.logit._patterns import Target
from dygraph.refine.logit._terms import count_neighbours
from dygraph.refine.ranking._scan import Sums, scan_level
from dygraph.refine.ranking._tallies import lay_out
from dygraph.refine.tuning import SCALE_COST, USUAL_SD, WEAK_SD


@routine
def estimate_gains(target: Target, fit: Fit) -> Floats:
    """Rough log Bayes factors: row 0 for each variable, row i for it times the i-th neighbour."""
    sizes = target.sizes
    terms = fit.logit.terms
    prior = fit.design.prior
    features = len(prior)
    classes = sizes[target.variable]
    neighbours = count_neighbours(terms)
    inside = np.zeros(len(sizes), np.int64)
    for at in range(1, neighbours + 1):
        inside[terms[at] - 1] = 1
    rows, columns = lay_out(target, fit.patterns)
    gains = np.zeros((1 + neighbours, len(sizes)))
    costs = np.zeros((1 + neighbours, len(sizes)))
    scanned = classes if classes > 2 else 1  # a binary target's two levels say the same
    spread = USUAL_SD * USUAL_SD * classes / (classes - 1)
    for level in range(classes - scanned, classes):
        information = np.zeros((features, features))
        for feature in range(features):
            add_scaled(information[feature], prior[feature], (classes - 1) / classes, features)
        sums = Sums(
            tallies=np.zeros((2, columns)),
            score=np.zeros((features + 1, columns)),
            variance=np.zeros((features + 1, columns)),
            information=information,
            projected=np.zeros((features, columns)),
            left=np.zeros(columns),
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
            cost = costs[row, variable] * (classes - 1) / scanned
            if row and inside[variable]:  # its own term is paid for, which saves one stratum
                cost *= 1 - 1 / sizes[variable]
            gain = gains[row, variable] * (classes - 1) / scanned - cost
            if row == 0:
                parameters = (classes - 1) * (sizes[variable] - 1)
                weak = log_bf_at_scale(gain, cost, parameters, WEAK_SD / USUAL_SD)
                gain = max(gain, weak - SCALE_COST)
            gains[row, variable] = gain
    return gains
