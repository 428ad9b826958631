"""Refuse a matrix of correlations, covariances or distances, whose rows are no observations."""

from __future__ import annotations

import numpy as np

from dygraph.core.types import Floats
from dygraph.errors import DygraphError, option
from dygraph.survey.frames import Frame

_CHANCE_SIZE = 6  # fewer rows of whole numbers can be symmetric by chance


def is_symmetric(values: Floats) -> bool:
    """Whether a square array is its own transpose. One triangle may be left blank, as NaN."""
    if values.shape[0] != values.shape[1]:
        return False
    upper = np.triu_indices(len(values), 1)
    above = values[upper]
    below = values.T[upper]
    if np.isnan(above).all() or np.isnan(below).all():
        return bool(np.isfinite(np.fmax(above, below)).all())
    return bool(np.allclose(above, below, rtol=1e-6, equal_nan=True))


def refuse_matrix(frame: Frame) -> None:
    if not 3 <= frame.rows <= len(frame.columns) <= frame.rows + 3:
        return
    numeric = [column for column in frame.columns if column.mostly_numbers or not column.labels]
    if len(numeric) < frame.rows:
        return
    values = np.array([column.values() for column in numeric[-frame.rows :]])
    known = values[np.isfinite(values)]
    is_telling = frame.rows >= _CHANCE_SIZE or (known % 1).any() or known.max(initial=0) > 12
    if is_telling and len(np.unique(known)) > 1 and is_symmetric(values):
        raise DygraphError(
            f"the data are a symmetric matrix of {frame.rows:,} variables, such as their "
            "correlations, from which no graph of categorical data can be learned; give the rows "
            "of observations, or a table of their counts. If these are the observations, pass "
            f"{option('counts', False)}"
        )
