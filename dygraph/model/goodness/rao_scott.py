"""Rao and Scott's second-order correction of a deviance, under a sampling design.

The deviance is then a sum of chi-squares, weighted by the eigenvalues of a matrix D of design
effects. As in `svychisq` of R's survey package,

    deviance / tr D   has about the F distribution on  d = (tr D)^2 / tr D^2  and  d f

degrees of freedom, where f are the design's.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.linalg import null_space, orth
from scipy.special import fdtrc

from dygraph.core.design import SamplingDesign, covariance_of_totals
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.fitted import Fit
from dygraph.model.likelihood.likelihood import LikelihoodAt

MOST_CELLS = 2000


def corrected_p_value(effects: Floats, design: SamplingDesign, deviance: float) -> float:
    """`effects` is D, and symmetric. NaN if the misfit does not vary between the design's units."""
    trace = np.trace(effects)
    if trace < 1e-9:
        return math.nan
    degrees_of_freedom = trace**2 / (effects**2).sum()
    return float(
        fdtrc(degrees_of_freedom, degrees_of_freedom * design.degrees_of_freedom, deviance / trace)
    )


def cell_effects(fit: Fit, design: SamplingDesign, counts: Floats, fitted: Floats) -> Floats:
    """(cells, cells) V, the covariance of the counts n, each over sqrt(n). The data have no gaps.

    The cells are those with a fitted count. An empty one shows no variance, though it adds to the
    deviance as any other does. So it gets the mean design effect of the others.
    """
    data = fit.data
    possible = fitted > 0
    of_rows = (np.cumsum(possible) - 1)[np.ravel_multi_index(data.codes, fit.network.sizes)]
    occupied = counts[possible] > 0
    scales = np.where(occupied, counts[possible], 1.0) ** -0.5
    scaled_indicators = sparse.diags_array(scales, format="csr")

    def in_cells(rows: Integers) -> sparse.csr_array:
        return scaled_indicators[of_rows[rows]]

    covariance = covariance_of_totals(design, data.weights, in_cells, len(scales))
    usual = np.trace(covariance) / max(occupied.sum() - 1, 1)
    return covariance + np.diag(usual * ~occupied)


def misfit_effects(fit: Fit, design: SamplingDesign, counts: Floats, fitted: Floats) -> Floats:
    """D = Q V Q, where Q projects on what the model leaves free. Both tables are flat."""
    possible = fitted > 0
    roots = np.sqrt(np.where(counts > 0, counts, fitted)[possible])
    free = null_space(design_matrix(fit, possible).T * roots)
    return free.T @ cell_effects(fit, design, counts, fitted) @ free


def design_matrix(fit: Fit, wanted: Flags) -> Floats:
    """(cells, 1 + parameters) for the `wanted` cells of the flat table."""
    cells = np.array(np.unravel_index(np.flatnonzero(wanted), fit.network.sizes), np.uint8)
    return np.vstack([np.ones(cells.shape[1]), fit.parameters.features(cells, fit.data.shares)]).T


def term_effects(larger: Fit, design: SamplingDesign, shared: Flags) -> Floats:
    """D for a test of the parameters that are not `shared` with a smaller model.

    It is the design's covariance of the scores, in coordinates where the information is the
    identity, and in the directions that are orthogonal to the shared parameters.
    """
    assert larger.likelihood is not None
    derivatives = LikelihoodAt(larger.likelihood, larger.parameters, larger.network.terms)
    curvatures, axes = np.linalg.eigh(derivatives.curvature())
    defined = curvatures > max(1e-5, 1e-13 * curvatures[-1])
    roots = np.sqrt(curvatures[defined])
    of_smaller = orth((axes[shared][:, defined] * roots).T, rcond=1e-7)
    tested = axes[:, defined] / roots @ null_space(of_smaller.T)
    scores = covariance_of_totals(design, larger.data.weights, derivatives.scores, len(shared))
    return tested.T @ scores @ tested
