"""The size of the penalized credible region."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri

from dygraph._runtime.types import Floats, Integers


def squared_radius(terms: int | Integers, alpha: float) -> Floats:
    """The 1 - alpha quantile of chi-square with d - 1 degrees of freedom, as the paper has it."""
    return chdtri(np.maximum(terms - 1, 1), alpha)
