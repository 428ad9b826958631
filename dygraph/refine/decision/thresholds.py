"""How much evidence an edge needs: the log prior odds against it, learned from the graph.

Estimating the share of pairs that are edges corrects for multiplicity: among independent
variables the share is tiny and the bar high. Pairs with a common neighbour get a share of their
own, since they are often joined in a moral graph and never in a lattice. For either group:

    share     = (its edges + 1) / (its pairs + 1 / the overall share)
    threshold = max(log((1 - share) / share), LEAST_THRESHOLD)

Edges and thresholds are found from each other in turn, until they agree.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from dygraph._runtime.types import Flags, Floats
from dygraph.refine.tuning import LEAST_THRESHOLD


def edge_thresholds(log_bf: Floats, start: float) -> Floats:
    """A threshold for every pair. `log_bf` is symmetric, and -inf where nothing was weighed."""
    pairs = ~np.eye(len(log_bf), dtype=np.bool_)
    edges = log_bf > start
    for _ in range(10):
        links = sparse.csr_array(edges, dtype=np.float32)
        close = ((links @ links) > 0).toarray()
        overall = (edges.sum() / 2 + 1) / (pairs.sum() / 2 + 2)
        bars = [_log_odds_against(edges, pairs & group, overall) for group in (close, ~close)]
        thresholds = np.where(close, *bars)
        passing = log_bf > thresholds
        if (passing == edges).all():
            break
        edges = passing
    return thresholds


def _log_odds_against(edges: Flags, group: Flags, overall: float) -> float:
    """From the group's share of edges, drawn towards the overall share by one edge's worth."""
    share = ((edges & group).sum() / 2 + 1) / (group.sum() / 2 + 1 / overall)
    return max(math.log((1 - share) / share), LEAST_THRESHOLD)
