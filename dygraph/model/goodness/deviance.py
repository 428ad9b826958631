"""The deviance against the saturated model, and a p-value only where it means something."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from dygraph.core.dataset import complete_rows
from dygraph.errors import option
from dygraph.model.fitted import Fit
from dygraph.model.goodness import sparseness
from dygraph.model.goodness.cells import cell_counts
from dygraph.model.goodness.pairs import compare_pairs
from dygraph.model.goodness.rao_scott import MOST_CELLS, corrected_p_value, misfit_effects
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.inference.answers import Answers
from dygraph.model.standard_errors import design_of


class _Test(NamedTuple):
    p_value: float
    caveats: list[str]


def goodness_of_fit(fit: Fit) -> GoodnessOfFit:
    """The deviance is 2 sum n log(n / fitted), over the cells of the complete rows.

    Pearson's statistic is sum n^2 / fitted - sum n, which needs only the occupied cells too.
    """
    data = fit.data
    answers = Answers(fit.network)
    complete = complete_rows(data.codes, len(data.weights))
    cells, which = np.unique(data.codes[:, complete], axis=1, return_inverse=True)
    counts = np.bincount(which.ravel(), data.weights[complete])
    total = float(counts.sum())
    caveats = []

    deviance = pearson = aic = bic = math.nan
    if total:
        logs, error = answers.log_probabilities(cells)
        deviance = max(2 * float(counts @ (np.log(counts / total) - logs)), 0.0)
        with np.errstate(over="ignore"):
            pearson = max(float(counts @ np.exp(np.log(counts / total) - logs)) - total, 0.0)
        aic = -2 * float(counts @ logs) + 2 * fit.support.rank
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
    return GoodnessOfFit(deviance, df, test.p_value, bic, worst_pairs, notes, two_way, aic, pearson)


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
    p_value = corrected_p_value(misfit_effects(fit, design, *cell_counts(fit)), design, deviance)
    if math.isnan(p_value):
        return _Test(p_value, ["there is no p-value, as the design leaves the misfit no variance"])
    return _Test(p_value, caveats)
