"""Standard errors, for independent rows and under a sampling design.

H is the curvature of the objective, P the prior precision, and J the design's covariance of the
total of the rows' scores. A parameter's multiplicity M is 1 in the likelihood, and in the
pseudo-likelihood the number of conditionals that it stands in. The estimates' covariance is

    independent rows    (M^-1/2 H M^-1/2 + P)^-1
    a design            (H + M P)^-1 (J + M P M) (H + M P)^-1

Without a prior, the second is the sandwich of R's survey package (Binder 1983). With one, it
becomes the first when the design costs nothing.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.design import SamplingDesign, covariance_of_totals
from dygraph.core.types import Flags, Floats, Integers


class Derivatives(Protocol):
    multiplicity: Floats  # (parameters,)

    def scores(self, rows: Integers) -> Floats: ...

    def curvature(self) -> Floats: ...


def design_of(data: Coded) -> SamplingDesign | None:
    """None for a simple sample. Under weights alone, people are the units of one stratum."""
    if data.sampling is None and data.sampling_weights is not None:
        return SamplingDesign.of_people(data.people, np.zeros(len(data.weights), np.int64))
    return data.sampling


def standard_errors(data: Coded, derivatives: Derivatives, penalty: Floats) -> Floats:
    """(parameters,) NaN for those that the data leave undefined."""
    multiplicity = derivatives.multiplicity
    root = np.sqrt(multiplicity)
    information = derivatives.curvature() / np.outer(root, root) + np.diag(penalty)
    inverse, undefined = generalized_inverse(information)
    variances = np.diag(inverse)
    if design := design_of(data):
        bread = inverse / np.outer(root, root)
        meat = covariance_of_totals(design, data.weights, derivatives.scores, len(penalty))
        meat += np.diag(multiplicity**2 * penalty)
        variances = ((bread @ meat) * bread).sum(axis=1)
    return np.where(undefined, np.nan, np.sqrt(np.maximum(variances, 0)))


def generalized_inverse(information: Floats) -> tuple[Floats, Flags]:
    """Also which parameters have a part in a direction without curvature."""
    curvatures, axes = np.linalg.eigh(information)
    flat = curvatures < max(1e-5, 1e-13 * curvatures[-1])
    scaled = axes[:, ~flat] / np.sqrt(curvatures[~flat])
    return scaled @ scaled.T, (axes[:, flat] ** 2).sum(axis=1) > 1e-6
