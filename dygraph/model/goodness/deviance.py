"""The deviance against the saturated model, and a p-value only where it means something.

Under a sampling design, the p-value has Rao and Scott's second-order correction.

Let V be the design's covariance of the cells' counts n, each over sqrt(n), and Q the projection on
what the model leaves free in that metric. The deviance is then a sum of chi-squares, weighted by
the eigenvalues of D = Q V Q. As in `svychisq` of R's survey package,

    deviance / tr D   has about the F distribution on  d = (tr D)^2 / tr D^2  and  d f

degrees of freedom, where f are the design's.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.special import chdtrc, fdtrc

from dygraph.core.dataset import complete_rows
from dygraph.core.design import SamplingDesign, covariance_of_totals
from dygraph.core.types import Integers
from dygraph.errors import option
from dygraph.model.fitted import Fit
from dygraph.model.goodness import sparseness
from dygraph.model.goodness.pairs import compare_pairs
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.inference.answers import Answers
from dygraph.model.standard_errors import design_of

MOST_CELLS = 2000


class _Test(NamedTuple):
    p_value: float
    caveats: list[str]


def goodness_of_fit(fit: Fit) -> GoodnessOfFit:
    """The deviance is 2 sum n log(n / fitted), over the cells of the complete rows."""
    data = fit.data
    answers = Answers(fit.network)
    complete = complete_rows(data.codes, len(data.weights))
    cells, which = np.unique(data.codes[:, complete], axis=1, return_inverse=True)
    counts = np.bincount(which.ravel(), data.weights[complete])
    total = float(counts.sum())
    caveats = []

    deviance = bic = math.nan
    if total:
        logs, error = answers.log_probabilities(cells)
        deviance = max(2 * float(counts @ (np.log(counts / total) - logs)), 0.0)
        bic = -2 * float(counts @ logs) + fit.support.rank * math.log(total)
        if error is not None:
            caveats.append(
                "the deviance and the BIC are approximate, with a Monte Carlo error of "
                f"{2 * total * error:,.2g}"
            )
    if data.sampling_weights is not None or data.sampling is not None:
        caveats.append(_effective_size_caveat(fit))
    if not complete.all():
        caveats.append(
            f"the deviance and the BIC use the {data.people[complete].sum():,.10g} complete rows "
            f"of {data.people.sum():,.10g}, which the fit did not maximize; for a p-value, fit "
            f"with {option('missing', 'drop')}"
        )
    if fit.limiting:
        caveats.append(
            "the degrees of freedom are not reduced for the cells that empty margins rule out"
        )

    test = _test(fit, deviance, total, bool(complete.all()))
    worst_pairs, two_way = compare_pairs(fit, answers)
    notes = (*test.caveats, *caveats)
    df = fit.support.degrees_of_freedom
    return GoodnessOfFit(deviance, df, test.p_value, bic, worst_pairs, notes, two_way)


def _effective_size_caveat(fit: Fit) -> str:
    return (
        f"under the sampling design, the deviances and the BIC count the "
        f"{fit.data.people.sum():,.0f} people as {fit.data.total:,.0f} independent ones, which is "
        "rough; standard errors and any p-value allow for the design in full"
    )


def _test(fit: Fit, deviance: float, total: float, complete: bool) -> _Test:
    df = fit.support.degrees_of_freedom
    if df == 0:
        return _Test(1.0 if complete else math.nan, [])
    reliance = sparseness.reliance(fit, deviance, total)
    if reliance.refusal:
        return _Test(math.nan, [reliance.refusal])
    if not complete:
        return _Test(math.nan, [])
    caveats = [reliance.doubt] if reliance.doubt else []
    if fit.penalty.any() or fit.likelihood is None:
        caveats.append(
            "the p-value is only a guide, as it takes the terms for chosen in advance and fitted "
            "by maximum likelihood, without shrinkage"
        )
    design = design_of(fit.data)
    if design is None:
        return _Test(float(chdtrc(df, deviance)), caveats)
    if math.prod(fit.network.sizes) > MOST_CELLS:
        reason = f"the design is allowed for in tables of up to {MOST_CELLS:,} cells"
        return _Test(math.nan, [f"there is no p-value, as {reason}"])
    p_value = rao_scott_p_value(fit, design, deviance)
    if math.isnan(p_value):
        return _Test(p_value, ["there is no p-value, as the design leaves the misfit no variance"])
    return _Test(p_value, caveats)


def rao_scott_p_value(fit: Fit, design: SamplingDesign, deviance: float) -> float:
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
    degrees_of_freedom = trace**2 / (effects**2).sum()
    return float(
        fdtrc(degrees_of_freedom, degrees_of_freedom * design.degrees_of_freedom, deviance / trace)
    )
