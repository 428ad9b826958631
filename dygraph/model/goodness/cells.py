"""Every cell's observed count n, its fitted count m, and its standardized residual.

    residual = (n - m) / sqrt(m (1 - h))

Here h is the cell's leverage: the diagonal of H, which projects on sqrt(m) times the model's
functions. These are Haberman's adjusted residuals, and about standard normal under the model. Under
a design, 1 - h gives way to the diagonal of (I - H) V (I - H), with V as in rao_scott.py.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.special import softmax

from dygraph.core.limits import check_cells
from dygraph.core.types import Floats
from dygraph.errors import notify
from dygraph.model.fitted import Fit
from dygraph.model.goodness import rao_scott
from dygraph.model.likelihood.likelihood import count
from dygraph.model.standard_errors import design_of

MOST_CELLS = 2**20
_MOST_WORK = 2e10  # cells times parameters squared
_EXACTLY_FITTED = 1e-8  # of a residual's variance


class Counts(NamedTuple):
    """Flat tables, of the complete rows."""

    observed: Floats
    fitted: Floats


def cell_counts(fit: Fit) -> Counts:
    sizes = fit.network.sizes
    check_cells(fit.data.names, sizes, MOST_CELLS, "look at its two-way tables, or fit fewer")
    observed = count(fit.data, tuple(range(len(sizes)))).ravel()
    cells = np.indices(sizes, np.uint8).reshape(len(sizes), -1)
    return Counts(observed, observed.sum() * softmax(fit.network.energy(cells)))


def standardized_residuals(fit: Fit, counts: Counts) -> Floats:
    """(cells,) 0 where the model cannot miss the count."""
    observed, fitted = counts
    possible = fitted > 0
    roots = np.sqrt(fitted[possible])
    variances = np.ones(len(roots))
    if len(roots) * len(fit.parameters) ** 2 > _MOST_WORK:
        notify("the model is too large for its leverages, so the residuals are Pearson's")
    elif len(roots):
        basis = orth(rao_scott.design_matrix(fit, possible) * roots[:, None], rcond=1e-9)
        variances -= (basis**2).sum(axis=1)
        design = design_of(fit.data)
        small = math.prod(fit.network.sizes) <= rao_scott.MOST_CELLS
        if design is not None and small and not fit.data.has_missing.any():
            free = np.eye(len(basis)) - basis @ basis.T
            effects = rao_scott.cell_effects(fit, design, observed, fitted)
            variances = ((free @ effects) * free).sum(axis=1)
    residuals = np.zeros(len(fitted))
    errors = roots * np.sqrt(np.where(variances > _EXACTLY_FITTED, variances, np.inf))
    residuals[possible] = (observed - fitted)[possible] / errors
    return residuals
