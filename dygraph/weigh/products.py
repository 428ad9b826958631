"""Score tests of products of three trends: a variable's, and two of its neighbours'."""

from __future__ import annotations

import functools

import numpy as np
from scipy import sparse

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
    trends, sizes = contrasts.starts[:-1], (1 + _SQUARED, 1 + 2 * _SQUARED)
    residuals = (features[trends] - means[trends]) * weights
    squares = np.concatenate([table[:, 0] ** 2 for table in contrasts.tables], dtype=joint.dtype)
    by_variable = sparse.csr_array((squares, np.arange(len(squares)), contrasts.levels))
    sds = np.sqrt(np.maximum(by_variable @ chances - means[trends] ** 2, 0) * weights)
    scores, moments = (np.zeros((len(codes), size, size)) for size in sizes)
    powers = np.empty((sizes[1], codes.shape[1]), joint.dtype)
    for at, own in enumerate(nearest):
        linear = features.take([-1, *trends[own[own >= 0]].tolist()], axis=0)
        if (size := len(linear)) > 2:
            scores[at, :size, :size] = (
                np.multiply(linear, residuals[at], out=powers[:size]) @ linear.T
            )
            np.multiply(linear, sds[at], out=powers[:size])
            np.multiply(linear[1:], powers[1:size], out=powers[size : 2 * size - 1])
            places = np.array([*range(size), *range(1 + _SQUARED, _SQUARED + size)])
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
