"""From each group's normal likelihood to that of their differences.

With M the mixing matrix, whose first column is 1, group g has the parameters

    t_g = shared + sum_k M[g, k] difference_k

Within each variable's conditional, let Q_g be group g's precision and A_g its symmetric root. If
the groups' estimates of a slot have the correlation matrix R, their joint precision has the blocks

    P[g, h] = A_g diag(R^-1[g, h]) A_h

which for independent groups is Q_g on the diagonal. The shared part is then integrated out.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import helmert
from scipy.sparse.linalg import LinearOperator, cg

from dygraph.core.types import Floats, Integers
from dygraph.model.layout import total_by
from dygraph.model.pseudo_likelihood.matrices import BlockDiagonal
from dygraph.model.pseudo_likelihood.newton import RIDGE_SD
from dygraph.model.pseudo_likelihood.normal import Normal

_SLOT_RIDGE = RIDGE_SD**-2 / 2  # a pair's parameter has two slots


def mixing_matrix(totals: Floats) -> Floats:
    """(groups, groups). Any two differ alike a priori, and the larger ones set the shared part.

    The one difference of two groups is the second less the first.
    """
    contrasts = -helmert(len(totals)).T / np.sqrt(2)
    centred = contrasts - np.average(contrasts, axis=0, weights=totals)
    return np.column_stack([np.ones(len(totals)), centred])


def difference_likelihood(
    normals: list[Normal], mixing: Floats, correlations: Floats | None
) -> Normal:
    """Each parameter's differences stand together. `correlations` is as pairing.py gives it."""
    more = len(mixing) - 1
    inverses = None if correlations is None else np.linalg.inv(correlations)
    precisions = []
    naturals = []
    parameters: list[Integers] = []
    for blocks in zip(*(normal.precision for normal in normals), strict=True):
        slots, _ = blocks[0]
        shared = normals[0].parameters[slots]
        precision, natural = _of_all_groups(
            np.array([block for _, block in blocks]),
            np.array([normal.natural_parameter[slots] for normal in normals]),
            None if inverses is None else inverses[shared],
        )
        precision, natural = _without_the_shared_part(precision, natural, mixing)
        precisions.append(precision)
        naturals.append(natural)
        parameters.extend(shared * more + difference for difference in range(more))
    return Normal(
        BlockDiagonal.of(precisions), np.concatenate(naturals), np.concatenate(parameters)
    )


def shared_likelihood(normals: list[Normal], offsets: Floats) -> Normal:
    """Given each group's `offsets` from the shared part, which are (groups, parameters)."""
    cells = np.sum([normal.precision.cells for normal in normals], axis=0)
    natural = np.sum(
        [normal.gradient(offset) for normal, offset in zip(normals, offsets, strict=True)], axis=0
    )
    return Normal(BlockDiagonal(cells, normals[0].precision.sizes), natural, normals[0].parameters)


def ridge_solution(normal: Normal, vector: Floats) -> Floats:
    """x, by parameter, such that (precision + ridge) x = `vector`."""

    def product(values: Floats) -> Floats:
        by_slot = normal.precision @ values[normal.parameters]
        return np.bincount(normal.parameters, by_slot) + values / RIDGE_SD**2

    diagonal = np.bincount(normal.parameters, normal.precision.diagonal()) + RIDGE_SD**-2
    shape = (len(vector), len(vector))
    scaling = LinearOperator(shape, lambda values: values / diagonal, dtype=float)
    system = LinearOperator(shape, product, dtype=float)
    solution, _ = cg(system, vector, rtol=1e-4, maxiter=300, M=scaling)
    return solution


def ridge_estimates(normal: Normal) -> Floats:
    return ridge_solution(
        normal, total_by(normal.parameters, normal.natural_parameter, len(normal.slots))
    )


def unshrunk_estimates(normal: Normal) -> tuple[Floats, Floats]:
    """Each parameter's estimate and variance, from those of its variables' own conditionals."""
    weighted = np.zeros(len(normal.slots))
    information = np.zeros(len(normal.slots))
    for slots, precision in normal.precision:
        covariance = np.linalg.inv(precision + np.eye(len(precision)) * 0.1)
        weighted[normal.parameters[slots]] += (
            covariance @ normal.natural_parameter[slots] / np.diag(covariance)
        )
        information[normal.parameters[slots]] += 1 / np.diag(covariance)
    return weighted / information, 1 / information


def _of_all_groups(
    precisions: Floats, naturals: Floats, inverses: Floats | None
) -> tuple[Floats, Floats]:
    """P as (groups, groups, slots, slots), and its natural parameter.

    `inverses` is (slots, groups, groups)."""
    if inverses is None:
        return np.eye(len(naturals))[:, :, None, None] * precisions, naturals
    values, vectors = np.linalg.eigh(precisions)
    scales = np.sqrt(np.maximum(values, 1e-4))[:, None]
    roots = (vectors * scales) @ vectors.transpose(0, 2, 1)
    whitened = np.linalg.solve(roots, naturals[..., None])[..., 0]
    precision = (roots[:, None] * inverses.transpose(1, 2, 0)[:, :, None]) @ roots
    weighted = np.einsum("sgh,hs->gs", inverses, whitened)
    return precision, np.einsum("gts,gs->gt", roots, weighted)


def _without_the_shared_part(
    precision: Floats, natural: Floats, mixing: Floats
) -> tuple[Floats, Floats]:
    """Over the slots of the first differences, then the second, and so on."""
    slots = natural.shape[1]
    by_one_side = np.tensordot(mixing, precision, (0, 0))
    mixed = np.tensordot(by_one_side, mixing, (1, 0)).transpose(0, 1, 3, 2)
    whole = mixed.reshape(natural.size, natural.size)
    whole_natural = (mixing.T @ natural).ravel()
    across = whole[:slots, slots:]
    slopes = np.linalg.solve(whole[:slots, :slots] + _SLOT_RIDGE * np.eye(slots), across)
    profiled = whole[slots:, slots:] - across.T @ slopes
    return profiled, whole_natural[slots:] - whole_natural[:slots] @ slopes
