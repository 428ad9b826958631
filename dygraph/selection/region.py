"""The size of the penalized credible region."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtri


def squared_radius(terms: Any, alpha: float) -> Any:
    """The 1 - alpha quantile of chi-square with d - 1 degrees of freedom, as the paper has it."""
    return chdtri(np.maximum(terms - 1, 1), alpha)
