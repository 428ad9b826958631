"""The deviance's p-value under a sampling design, by Rao and Scott's second-order correction.

Let V be the design's covariance of the cells' counts n, each over sqrt(n), and Q the projection on
what the model leaves free in that metric. The deviance is then a sum of chi-squares, weighted by
the eigenvalues of D = Q V Q. As in `svychisq` of R's survey package,

    deviance / tr D   has about the F distribution on  d = (tr D)^2 / tr D^2  and  d x freedom

degrees of freedom, where the freedom is the design's.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.special import fdtrc

from dygraph._runtime.types import Integers
from dygraph.data.rows.variance import Sampling
from dygraph.model.fit.fitted import Fit
from dygraph.model.fit.sandwich import covariance_of_totals

MOST_CELLS = 2000


def p_value(fit: Fit, design: Sampling, deviance: float) -> float:
    """The data have no gaps. NaN if the residuals do not vary between the design's units."""
    data = fit.data
    cells, of_rows = np.unique(data.codes, axis=1, return_inverse=True)
    roots = np.sqrt(np.bincount(of_rows.ravel(), data.weights))
    scaled_indicators = sparse.diags_array(1 / roots, format="csr")

    def in_cells(rows: Integers) -> sparse.csr_array:
        return scaled_indicators[of_rows.ravel()[rows]]

    covariance = covariance_of_totals(design, data.weights, in_cells, len(roots))
    functions = np.vstack([np.ones(len(roots)), fit.parameters.features(cells, data.shares)])
    free = null_space(functions * roots)
    effects = free.T @ covariance @ free
    trace = np.trace(effects)
    if trace < 1e-9:
        return math.nan
    freedom = trace**2 / (effects**2).sum()
    return float(fdtrc(freedom, freedom * design.freedom, deviance / trace))
