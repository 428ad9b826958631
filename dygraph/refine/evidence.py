"""An edge's Bayes factor and size, from one end's conditional distribution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple


class Evidence(NamedTuple):
    log_bf: float
    information: float  # log likelihood gained for each observation
    log_odds_ratio: float | None  # binary pairs only
    rows: float

    @property
    def strength(self) -> float:
        """Linfoot's informational correlation, sqrt(1 - exp(-2 I)): |r| for normal variables."""
        return math.sqrt(-math.expm1(-2 * self.information))


EvidenceByNeighbour = dict[int, Evidence | None]  # None where a model is too large or has no rows


def mean_evidence(ends: Sequence[Evidence | None]) -> Evidence:
    """The mean over an edge's two ends, weighted by their rows. A sum would count those twice."""
    known = [end for end in ends if end is not None]
    rows = sum([end.rows for end in known])
    log_bf = information = ratio = 0.0
    for end in known:
        share = end.rows / rows
        log_bf += end.log_bf * share
        information += end.information * share
        ratio += (end.log_odds_ratio or 0.0) * share
    binary = bool(known) and known[0].log_odds_ratio is not None
    return Evidence(log_bf, information, ratio if binary else None, rows)
