"""The columns of the table of edges."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Flags, Floats
from dygraph.results.sizes.links import FORMS, Links
from dygraph.results.sizes.pairs import interval

LOWER_BOUND = "a lower bound"
EdgeTable = dict[tuple[int, int], dict[str, Any]]  # each edge's values, by column


def describe_edges(
    data: Coded,
    links: Links,
    signed: Flags,
    log_bf: Floats,
    bounded: set[tuple[int, int]],
    adjacency: Flags,
) -> EdgeTable:
    """Of those `links` that are joined. A value that an edge cannot have is left out."""
    ends = links.ends
    association = np.where(links.have_sign(signed), links.association, np.nan)
    association_low, association_high = interval(association, links.error)
    strength_low, strength_high = interval(links.strength, links.error)
    columns = {
        "log_bayes_factor": log_bf[*ends.T],
        "strength": links.strength,
        "log_odds_ratio": np.where(data.sizes[ends[:, 1]] == 2, links.log_odds_ratio, np.nan),
        "association": association,
        "association_low": association_low,
        "association_high": association_high,
        "strength_low": np.maximum(strength_low, 0),
        "strength_high": strength_high,
    }
    joined = adjacency[*ends.T]
    rows = np.column_stack(list(columns.values()))[joined].tolist()
    table: EdgeTable = {}
    for (a, b), row, form in zip(ends[joined].tolist(), rows, links.forms[joined], strict=True):
        values = zip(columns, row, strict=True)
        table[a, b] = {name: value for name, value in values if not math.isnan(value)}
        table[a, b]["form"] = FORMS[form]
        table[a, b]["log_bayes_factor_is"] = LOWER_BOUND if (a, b) in bounded else "an estimate"
    return table
