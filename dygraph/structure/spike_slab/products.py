"""Score tests of products of three trends: a variable's, and two of its neighbours'.

Let r be the residual of the variable's trend, v its variance given the rest of the row, and x and
y the neighbours' trends. The product xy is tested beyond B = (1, x, y), which the fit holds:

    slopes   = (sum w v B B')^-1  sum w v B xy
    score    = sum w r xy  -  slopes' sum w r B
    variance = sum w v (xy)^2  -  slopes' sum w v B xy
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.blocks import TREND_PRODUCT, Block
from dygraph.model.pseudo_likelihood.joint import Fitted, Joint, fit_rows, sum_over_rows
from dygraph.structure.spike_slab.candidates import Candidate, within_room
from dygraph.structure.spike_slab.tuning import PRODUCT_NEIGHBOURS, PRODUCT_TEST

# A variable's moments are among the constant, its neighbours' trends, and then their squares.
_SQUARED = PRODUCT_NEIGHBOURS  # from a neighbour's trend to its square


def promising_products(
    workers: Workers[Coded], joint: Joint, joined: Flags, held: Flags, allowed: Flags
) -> list[Block]:
    """New blocks whose tests stand out.

    Neighbours are `joined` by shared blocks or `held` by tables. The flags are over all pairs.
    """
    layout = joint.layout
    nearest = _nearest(joint, joined, held & allowed)
    sums = sum_over_rows(workers, partial(_product_moments, nearest), joint, "products")
    there = nearest >= 0
    variable, first, second = np.nonzero(np.triu(there[:, :, None] & there[:, None], 1))
    members = np.column_stack([variable, nearest[variable, first], nearest[variable, second]])
    chi_square = _chi_square(sums, variable, first + 1, second + 1)
    chi_square *= allowed[members[:, 1], members[:, 2]]

    passing = np.count_nonzero(chi_square > PRODUCT_TEST)
    seen = {block.variables for block in layout.blocks}
    ranked = []
    for test in np.argsort(-chi_square, kind="stable")[:passing]:
        variables = tuple(sorted(members[test].tolist()))
        if variables not in seen:
            seen.add(variables)
            ranked.append(Candidate(chi_square[test], 1, Block(variables, TREND_PRODUCT)))
    return within_room(layout, ranked)


def _nearest(joint: Joint, joined: Flags, held: Flags) -> Integers:
    """(variables, PRODUCT_NEIGHBOURS) each one's strongest neighbours, padded with -1."""
    trends = joint.layout.trends
    strengths = np.abs(joint.values[trends.parameters]) * joined[trends.first, trends.second]
    shared = strengths > 0
    holder, partner = np.nonzero(held)
    variable = np.r_[trends.first[shared], trends.second[shared], holder]
    other = np.r_[trends.second[shared], trends.first[shared], partner]
    strength = np.r_[strengths[shared], strengths[shared], np.full(len(holder), np.inf)]
    order = np.lexsort((other, -strength, variable))
    places = np.arange(len(order)) - np.searchsorted(variable[order], variable[order])
    kept = places < PRODUCT_NEIGHBOURS
    nearest = np.full((len(joined), PRODUCT_NEIGHBOURS), -1)
    nearest[variable[order][kept], places[kept]] = other[order][kept]
    return nearest


def _chi_square(sums: list[Floats], variable: Integers, x: Integers, y: Integers) -> Floats:
    """(tests,) for the variables `at`, and their neighbours' places among the moments."""
    scores, moments = sums
    basis = np.column_stack([np.zeros_like(x), x, y])
    within = moments[variable[:, None, None], basis[..., None], basis[:, None]] + np.eye(3)
    across = np.column_stack(
        [
            moments[variable, x, y],
            moments[variable, x + _SQUARED, y],
            moments[variable, x, y + _SQUARED],
        ]
    )
    slopes = np.linalg.solve(within, across[..., None])[..., 0]
    score = scores[variable, x, y] - (slopes * scores[variable[:, None], 0, basis]).sum(axis=1)
    variance = moments[variable, x + _SQUARED, y + _SQUARED] - (slopes * across).sum(axis=1)
    return score**2 / (np.abs(variance) + 4)


def _trend_variances(joint: Joint, fitted: Fitted) -> Floats:
    """(variables, rows) given the rest of the row."""
    contrasts = joint.contrasts
    squares = np.concatenate([table[:, 0] ** 2 for table in contrasts.tables], dtype=joint.dtype)
    by_variable = sparse.csr_array((squares, np.arange(len(squares)), contrasts.levels))
    return np.maximum(by_variable @ fitted.probabilities - fitted.means[contrasts.trends] ** 2, 0)


def _product_moments(nearest: Integers, joint: Joint, data: Coded, rows: slice) -> list[Floats]:
    """For each variable, the sums of w r and of w v, each times two of its neighbours' powers."""
    codes = data.codes[:, rows]
    trends = joint.contrasts.trends
    fitted = fit_rows(joint, codes, data.fine.on_rows(rows))
    weights = joint.counted(codes) * data.weights[rows].astype(joint.dtype)
    residuals = (fitted.features[trends] - fitted.means[trends]) * weights
    sds = np.sqrt(_trend_variances(joint, fitted) * weights)
    scores = np.zeros((len(codes), 1 + _SQUARED, 1 + _SQUARED))
    moments = np.zeros((len(codes), 1 + 2 * _SQUARED, 1 + 2 * _SQUARED))
    scratch = np.empty((1 + 2 * _SQUARED, codes.shape[1]), joint.dtype)
    for variable, neighbours in enumerate(nearest):
        features = [joint.layout.constant, *trends[neighbours[neighbours >= 0]].tolist()]
        size = len(features)
        if size < 3:
            continue
        linear = fitted.features.take(features, axis=0)
        weighted = np.multiply(linear, residuals[variable], out=scratch[:size])
        scores[variable, :size, :size] = weighted @ linear.T
        powers = scratch[: 2 * size - 1]
        np.multiply(linear, sds[variable], out=powers[:size])
        np.multiply(linear[1:], powers[1:size], out=powers[size:])
        places = np.array([*range(size), *range(1 + _SQUARED, _SQUARED + size)])
        moments[variable, places[:, None], places] = powers @ powers.T
    return [scores, moments]
