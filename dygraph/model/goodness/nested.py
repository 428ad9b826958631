"""The likelihood-ratio test between two fits to the same data."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING
from dygraph.core.types import Name
from dygraph.model.fitted import Fit
from dygraph.model.goodness.rao_scott import corrected_p_value, term_effects
from dygraph.model.parameters import MOST_PARAMETERS
from dygraph.model.standard_errors import design_of


class Comparison(NamedTuple):
    p_value: float = math.nan
    remark: str | None = None  # why there is none, or why it is rough


def difference_in_data(one: Coded, other: Coded) -> str | None:
    """What differs, in words. The canonical form makes the order of rows and levels irrelevant."""
    if set(one.names) != set(other.names):
        return "variables"
    if one.names != other.names or one.codes.shape != other.codes.shape:
        return "rows"
    for variable in range(len(one.names)):
        if set(one.levels[variable]) != set(other.levels[variable]):
            return f"levels of {one.names[variable]!r}"
        if not np.array_equal(_recoded(one, other, variable), other.codes[variable]):
            return "rows"
    units = [None if data.sampling is None else data.sampling.units for data in (one, other)]
    strata = [None if data.sampling is None else data.sampling.strata for data in (one, other)]
    if not (np.array_equal(*units) and np.array_equal(*strata)):  # type: ignore[arg-type]
        return "clusters or strata"
    return None if np.allclose(one.weights, other.weights, rtol=1e-9) else "counts or weights"


def compare_fits(one: Fit, other: Fit) -> Comparison:
    """Either may be the larger. With gaps, the likelihoods are those of all the values seen."""
    if any(fit.likelihood is None or fit.penalty.any() for fit in (one, other)):
        return Comparison(remark="one is shrunk, or not fitted by likelihood; fit its formula")
    smaller, larger = sorted((one, other), key=lambda fit: len(fit.parameters))
    if not smaller.parameters.functions.keys() <= larger.parameters.functions.keys():
        return Comparison(remark="neither holds all the terms of the other")
    if _impossible_cells(smaller) != _impossible_cells(larger):
        return Comparison(remark="their structural zeros differ")
    degrees_of_freedom = larger.support.rank - smaller.support.rank
    if degrees_of_freedom == 0:
        return Comparison(remark="they are the same model")

    statistic = max(2 * (_log_likelihood(larger) - _log_likelihood(smaller)), 0.0)
    remark = None
    if larger.limiting:
        remark = "the larger has empty margins, so the test has too many degrees of freedom"
    design = design_of(larger.data)
    if design is None:
        return Comparison(float(chdtrc(degrees_of_freedom, statistic)), remark)
    if len(larger.parameters) > MOST_PARAMETERS:
        return Comparison(remark=f"a design is allowed for in up to {MOST_PARAMETERS:,} parameters")
    shared = np.zeros(len(larger.parameters), np.bool_)
    for term in smaller.parameters.functions:
        shared[larger.parameters.spans[term]] = True
    p_value = corrected_p_value(term_effects(larger, design, shared), design, statistic)
    if math.isnan(p_value):
        return Comparison(remark="the design leaves their difference no variance")
    return Comparison(p_value)


def _recoded(one: Coded, other: Coded, variable: int) -> np.ndarray:
    """One's codes of a variable, as the other would number them."""
    labels = other.labels(variable)
    numbers = np.full(MISSING + 1, MISSING)
    numbers[: len(labels)] = [labels.index(label) for label in one.labels(variable)]
    return numbers[one.codes[variable]]


def _log_likelihood(fit: Fit) -> float:
    assert fit.likelihood is not None
    return fit.likelihood(fit.likelihood.tree.potentials(fit.network.terms)).value


def _impossible_cells(fit: Fit) -> set[tuple[tuple[int, Name], ...]]:
    """By their variables and labels."""
    return {
        tuple(
            (variable, fit.data.labels(variable)[code])
            for variable, code in zip(term, cell, strict=True)
        )
        for term, table in fit.support.zeros.items()
        for cell in np.argwhere(np.isinf(table))
    }
