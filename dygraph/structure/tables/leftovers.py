"""What the joint model leaves over in each variable's conditional.

A variable's residuals are tested against each neighbour's levels, and against those of two
neighbours crossed (_scan.py). Any other pair has score tests already. Their chi-square X, on d
degrees of freedom, gives random effects a log Bayes factor of at most (X - d - d log(X / d)) / 2.
"""

from __future__ import annotations

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.pseudo_likelihood.joint import Joint, fit_rows, sum_over_rows
from dygraph.model.pseudo_likelihood.score_tests import ScoreTests
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.tables._scan import add_to_cells, log_bayes_factor
from dygraph.structure.tables.tuning import (
    CERTAIN_SHARE,
    CROSSED,
    LEFT_OVER,
    MISFIT_SHARE,
    MOST_CELLS,
    TOLERATED,
)


class Leftovers(NamedTuple):
    """Each is (variables,)."""

    any_table: Flags  # whether its conditional could gain a table
    irregular: Flags  # whether the fit misses so much that it is no guide
    nearly_certain: Flags  # whether it leaves so little to chance that cells are empty


def leftovers(
    workers: Workers[Coded],
    joint: Joint,
    tests: ScoreTests,
    joined: Flags,
    allowed: Flags,
    stepwise: StepwiseGraph,
) -> Leftovers:
    """`joined` are the pairs that `joint` holds."""
    data = workers.shared
    terms = [_terms(data, joint, joined, stepwise, variable) for variable in range(len(joined))]
    fitted, margins, *tables = sum_over_rows(workers, partial(_sums, terms), joint, "leftovers")
    design_effects = design_effects_by_variable(joint, tests, allowed)

    of_new_pair = _untried_tables(joint, tests, allowed & ~joined)
    log_bf = np.zeros(len(joined))
    for variable, sums in enumerate(tables):
        ends = np.cumsum(_cell_counts(data, terms[variable]))
        parts = np.split(sums / design_effects[variable], ends)
        for part, (_, column) in zip(parts, terms[variable].tolist(), strict=False):
            log_bf[variable] = max(log_bf[variable], log_bayes_factor(part, data.size_list[column]))

    explained = fitted - margins
    any_table = (of_new_pair > LEFT_OVER + TOLERATED / 4 * explained / design_effects) | (
        log_bf > LEFT_OVER + TOLERATED * explained / design_effects
    )
    irregular = np.maximum(log_bf, of_new_pair) > np.maximum(
        LEFT_OVER, MISFIT_SHARE * explained / design_effects
    )
    nearly_certain = explained > CERTAIN_SHARE * -margins
    free = allowed.max(axis=0)
    free[list(joint.idle)] = False
    return Leftovers(any_table & free, irregular & free, nearly_certain & free)


def _untried_tables(joint: Joint, tests: ScoreTests, untried: Flags) -> Floats:
    """(variables,) the best log Bayes factor of a table beyond the trend, among `untried` pairs."""
    z_squared = tests.z**2
    z_squared[np.ix_(joint.contrasts.trends, joint.contrasts.trends)] = 0
    chi_square, degrees = _by_pair(joint, z_squared)
    ratio = np.maximum(chi_square / np.maximum(degrees - 1, 1), 1)
    return (untried * (degrees - 1) * (ratio - 1 - np.log(ratio)) / 2).max(axis=0)


def design_effects_by_variable(joint: Joint, tests: ScoreTests, allowed: Flags) -> Floats:
    """(variables,) the largest of each one's pairs, where a pair's is the mean over its table."""
    if tests.design_effects is None:
        return np.ones(len(allowed))
    total, degrees = _by_pair(joint, tests.design_effects)
    return np.where(allowed, total / degrees, 1).max(axis=0)


def _by_pair(joint: Joint, by_contrasts: Floats) -> tuple[Floats, Integers]:
    """Each pair's total over its contrasts, and their number."""
    contrasts = joint.contrasts
    totals = contrasts.total_by_variable(contrasts.total_by_variable(by_contrasts), axis=1)
    return totals, np.outer(contrasts.counts, contrasts.counts)


def _terms(
    data: Coded, joint: Joint, joined: Flags, stepwise: StepwiseGraph, variable: int
) -> Integers:
    """(terms, 2) as for `add_to_cells`. The stepwise search's neighbours are crossed first."""
    model = stepwise.models[variable]
    neighbours = np.flatnonzero(joined[variable]).tolist()
    closest = sorted(neighbours, key=lambda other: (other,) not in model)[:CROSSED]
    products = {*combinations(sorted(closest), 2)}
    products |= {pair for term in model for pair in combinations(term, 2)}
    terms = np.array([(-1, other) for other in neighbours] + sorted(products), np.int64)
    terms = terms.reshape(-1, 2)
    return terms[_cell_counts(data, terms) * data.sizes[variable] <= MOST_CELLS]


def _cell_counts(data: Coded, terms: Integers) -> Integers:
    return np.where(terms < 0, 1, data.sizes[terms]).prod(axis=1)


def _sums(terms: list[Integers], joint: Joint, data: Coded, rows: slice) -> list[Floats]:
    """The log likelihoods under the fit and under the margins, and then each variable's cells."""
    codes = np.ascontiguousarray(data.codes[:, rows])
    fitted = fit_rows(joint, codes, data.fine.on_rows(rows))
    counted = joint.counted(codes) & ~np.take_along_axis(data.seldom_off_scale, codes, axis=1)
    weights = data.weights[rows]
    margins = np.zeros(len(codes))
    tables = []
    for variable, tested in enumerate(terms):
        logs = np.log(np.maximum(data.shares[variable], 1e-300))
        margins[variable] = (logs.take(codes[variable], mode="clip") * counted[variable]) @ weights
        shares = np.ascontiguousarray(fitted.probabilities[joint.contrasts.levels_of(variable)].T)
        sums = np.zeros((_cell_counts(data, tested).sum(), 2, len(logs)))
        add_to_cells(variable, tested, codes, data.sizes, counted[variable], weights, shares, sums)
        tables.append(sums)
    return [(fitted.logs * counted) @ weights, margins, *tables]
