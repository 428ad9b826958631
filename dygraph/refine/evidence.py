"""An edge's Bayes factor and size, from one end's conditional distribution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Evidence:
    log_bf: float
    information: float  # log likelihood gained for each observation
    log_odds_ratio: float | None  # binary pairs only
    rows: float

    @property
    def strength(self) -> float:
        """Linfoot's informational correlation, which is |r| for normal variables."""
        return math.sqrt(-math.expm1(-2 * self.information))


def mean_evidence(ends: Sequence[Evidence | None]) -> Evidence:
    """The mean over an edge's two ends, weighted by their rows. A sum would count those twice."""
    known = [end for end in ends if end is not None]
    rows = sum(end.rows for end in known)
    binary = bool(known) and known[0].log_odds_ratio is not None
    return Evidence(
        sum([end.log_bf * (end.rows / rows) for end in known], 0.0),
        sum([end.information * (end.rows / rows) for end in known], 0.0),
        sum((end.log_odds_ratio or 0.0) * (end.rows / rows) for end in known) if binary else None,
        rows,
    )
