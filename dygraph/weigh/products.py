"""Score tests of products of three trends: a variable's, and two of its neighbours'."""

from __future__ import annotations

import functools

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.conditionals import Joint, fit_rows
from dygraph.weigh.likelihood import over_rows
from dygraph.weigh.screening import within_room
from dygraph.weigh.terms import TREND_PRODUCT, Block
from dygraph.weigh.tuning import PRODUCT_NEIGHBOURS, PRODUCT_TEST

_SQUARED = PRODUCT_NEIGHBOURS  # among the moments, from a neighbour's trend to its square


def _product_moments(nearest: Array, joint: Joint, data: Coded, rows: slice) -> list[Array]:
    """For each variable: its neighbours' trends against its residuals, and their moments."""
    codes, contrasts = data.codes[:, rows], joint.design.contrasts
    features, _, chances, means, _ = fit_rows(joint, codes)
    weights = joint.counted(codes) * data.weights[rows].astype(joint.dtype)
    scores, moments = (
        np.zeros((len(codes), size, size)) for size in (1 + _SQUARED, 1 + 2 * _SQUARED)
    )
    powers = np.empty((1 + 2 * _SQUARED, codes.shape[1]), joint.dtype)
    for at, count in enumerate((nearest >= 0).sum(axis=1).tolist()):
        if count < 2:
            continue
        own, trend = contrasts.starts[at], contrasts.tables[at][:, 0].astype(joint.dtype)
        linear = features[[-1, *contrasts.starts[nearest[at, :count]].tolist()]]
        residuals = (features[own] - means[own]) * weights[at]
        scores[at, : count + 1, : count + 1] = (
            np.multiply(linear, residuals, out=powers[: count + 1]) @ linear.T
        )
        variances = np.maximum(trend**2 @ chances[contrasts.levels_of(at)] - means[own] ** 2, 0)
        np.multiply(linear, np.sqrt(variances * weights[at]), out=powers[: count + 1])
        np.multiply(linear[1:], powers[1 : count + 1], out=powers[count + 1 : 2 * count + 1])
        places = np.array([*range(count + 1), *range(1 + _SQUARED, 1 + _SQUARED + count)])
        moments[at, places[:, None], places] = powers[: len(places)] @ powers[: len(places)].T
    return [scores, moments]


def _nearest(strengths: Array) -> Array:
    """(variables, PRODUCT_NEIGHBOURS) each one's strongest neighbours, padded with -1."""
    nearest = np.full((len(strengths), PRODUCT_NEIGHBOURS), -1)
    for row, own in zip(strengths, nearest, strict=True):
        joined = np.flatnonzero(row)
        own[: len(joined)] = joined[np.argsort(-row[joined], kind="stable")[: len(own)]]
    return nearest


def promising_products(
    workers: Workers, joint: Joint, joined: Array, allowed: Array
) -> list[Block]:
    """New blocks whose tests stand out, the strongest first while their variables have room."""
    design = joint.design
    nearest = _nearest(np.abs(design.trend_matrix(joint.values)) * joined)
    scores, moments = over_rows(
        workers, functools.partial(_product_moments, nearest), joint, "products"
    )
    at, a, b = np.nonzero(np.triu((nearest >= 0)[:, :, None] & (nearest >= 0)[:, None], 1))
    members = np.column_stack([at, nearest[at, a], nearest[at, b]])
    a, b = a + 1, b + 1  # the constant comes first
    basis = np.column_stack([0 * a, a, b])  # the product is tested beyond these
    across = np.column_stack(
        [moments[at, a, b], moments[at, a + _SQUARED, b], moments[at, a, b + _SQUARED]]
    )
    within = moments[at[:, None, None], basis[..., None], basis[:, None]] + np.eye(3)
    slopes = np.linalg.solve(within, across[..., None])[..., 0]
    score = scores[at, a, b] - (slopes * scores[at[:, None], 0, basis]).sum(axis=1)
    variance = np.abs(moments[at, a + _SQUARED, b + _SQUARED] - (slopes * across).sum(axis=1))
    chi_square = score**2 / (variance + 4) * allowed[members[:, 1], members[:, 2]]
    order = np.argsort(-chi_square, kind="stable")[: np.count_nonzero(chi_square > PRODUCT_TEST)]
    ranked, known = (
        dict.fromkeys(map(tuple, np.sort(members[order]).tolist())),
        {own.variables for own in design.blocks},
    )
    return within_room(
        design, [(Block(own, TREND_PRODUCT), 1) for own in ranked if own not in known]
    )
