"""Score statistics of every level of every variable, against one level of the target.

Row i has the indicator y_i of the target's level, its fitted probability p_i, and the indicator
z_i of a candidate's level. Within a stratum, with w_i = p_i (1 - p_i) and m the mean of z under w:

    U = sum (z_i - m) (y_i - p_i)
    V = sum (z_i - m)^2 w_i  *  the share of z's variance that the model's features leave

A normal prior of variance s turns them into a log Bayes factor, gain - cost:

    gain = U^2 s / (1 + s V) / 2          cost = log(1 + s V) / 2

To estimate what a new term would add to a model, those are summed over the target's levels, and
scaled to its degrees of freedom. The estimate only decides what is refitted.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.cholesky import factor
from dygraph.core.runtime.jit import routine, step
from dygraph.core.runtime.vectors import add_scaled
from dygraph.core.types import Floats, Integers
from dygraph.structure.stepwise._design import Design
from dygraph.structure.stepwise._fit import Fit, Target, log_bf_at_scale
from dygraph.structure.stepwise._tallies import RowLayout, lay_out, sort_block, tally_rows
from dygraph.structure.stepwise._terms import count_neighbours
from dygraph.structure.stepwise.tuning import SCALE_COST, USUAL_SD, WEAK_SD


class Sums(NamedTuple):
    """Over the rows in which each feature is on. Feature 0 and the last column are always on."""

    tallies: Floats  # (2, columns) one pattern's rows without and with the target's level
    score: Floats  # (features + 1, columns) of z (y - p); the last row is scratch
    variance: Floats  # (features + 1, columns) of z w, likewise
    information: Floats  # (features, features) of w, plus the prior's precision
    projected: Floats  # (features, columns) scratch
    left: Floats  # (columns,) the share of each column's variance that the model leaves


@step
def _add_pattern(sums: Sums, features: Integers, probability: float) -> None:
    """The tallies are overwritten with the pattern's own scores and variances."""
    score = sums.tallies[0]
    variance = sums.tallies[1]
    for column in range(len(score)):
        without = score[column]
        having = variance[column]
        score[column] = having * (1 - probability) - without * probability
        variance[column] = (without + having) * probability * (1 - probability)
    for at in range(len(features)):
        scores = sums.score[features[at]]
        variances = sums.variance[features[at]]
        for column in range(len(score)):
            scores[column] += score[column]
            variances[column] += variance[column]
        for other in range(at + 1):
            sums.information[features[at], features[other]] += variance[-1]


@step
def _project(sums: Sums) -> None:
    """Fill in `left`. With L L' the information, the features explain |L^-1 variance|^2."""
    factor(sums.information)
    left = sums.left
    variance = sums.variance[0]
    for column in range(len(left)):
        left[column] = variance[column]
    for feature in range(len(sums.information)):
        row = sums.projected[feature]
        for column in range(len(left)):
            row[column] = sums.variance[feature, column]
        for earlier in range(feature):
            entry = sums.information[feature, earlier]
            done = sums.projected[earlier]
            for column in range(len(left)):
                row[column] -= entry * done[column]
        for column in range(len(left)):
            row[column] /= sums.information[feature, feature]
            left[column] -= row[column] * row[column]
    for column in range(len(left)):
        centred = variance[column] * (1 - variance[column] / (variance[-1] + 1e-300))
        left[column] = min(max(left[column], 0.0) / (max(centred, 0.0) + 1e-300), 1.0)


@step
def _add_stratum(
    rows: RowLayout,
    sums: Sums,
    feature: int,
    spread: float,
    inside: Integers,
    gains: Floats,
    costs: Floats,
) -> None:
    """Test every variable in one row of the sums, scaled to its degrees of freedom."""
    score = sums.score[feature]
    variance = sums.variance[feature]
    for variable in range(len(gains)):
        size = rows.sizes[variable]
        prior = spread * size / (size - 1)
        tested = 1 if size == 2 else size
        gain = cost = 0.0
        for level in range(size - tested, size):
            column = rows.first[variable] + level * (rows.lanes if size == 2 else 1)
            share = variance[column] / (variance[-1] + 1e-300)
            left = 1.0 if inside[variable] else sums.left[column]
            ratio = max(variance[column] * (1 - share), 0.0) * left * prior
            gain += (score[column] - share * score[-1]) ** 2 * prior / (1 + ratio)
            cost += math.log(1 + ratio)
        gains[variable] += gain * (size - 1) / tested / 2
        costs[variable] += cost * (size - 1) / tested / 2


@step
def scan_level(
    rows: RowLayout,
    design: Design,
    probabilities: Floats,
    target: int,
    level: int,
    spread: float,
    inside: Integers,
    sums: Sums,
    gains: Floats,
    costs: Floats,
) -> None:
    """Add one target level's share to `gains` and `costs`, which are (1 + neighbours, variables).

    Row 0 tests each variable alone, and row i within the levels of the model's i-th term. `inside`
    marks the neighbours. `sums` comes as zeros, but for the prior's precision in `information`.
    """
    for start in range(0, len(rows.patterns), len(rows.order)):
        sort_block(rows, start)
        for pattern in range(len(probabilities)):
            begin = rows.ends[pattern - 1] if pattern else 0
            members = rows.order[begin : rows.ends[pattern]]
            if len(members):
                tally_rows(rows, members, target, level, sums.tallies)
                features = design.features[pattern, : design.lengths[pattern]]
                _add_pattern(sums, features, probabilities[pattern, level])
    _project(sums)
    spare = len(sums.score) - 1
    for term in range(len(gains)):
        # The baseline stratum has no feature: it is the whole less the others, in the spare row.
        for column in range(len(sums.left)):
            sums.score[spare, column] = sums.score[0, column]
            sums.variance[spare, column] = sums.variance[0, column]
        stop = design.starts[term + 1]
        for feature in range(design.starts[term], stop + (term > 0)):
            row = feature if feature < stop else spare
            _add_stratum(rows, sums, row, spread, inside, gains[term], costs[term])
            for column in range(len(sums.left)):
                sums.score[spare, column] -= sums.score[row, column]
                sums.variance[spare, column] -= sums.variance[row, column]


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
            fit.probabilities,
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
