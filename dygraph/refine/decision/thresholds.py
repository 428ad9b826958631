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

from dygraph._runtime.types import Floats
from dygraph.refine.tuning import LEAST_THRESHOLD


def edge_thresholds(log_bf: Floats, start: float) -> Floats:
    """A threshold for every pair. `log_bf` is symmetric, and -inf where nothing was weighed."""
    variables = len(log_bf)
    pairs = math.comb(variables, 2)
    first, second = np.nonzero(log_bf > -np.inf)  # the weighed pairs, each from both ends
    evidence = log_bf[first, second]
    edges = evidence > start
    for _ in range(10):
        ends = (first[edges], second[edges])
        links = sparse.csr_array((np.ones(edges.sum(), np.float32), ends), shape=log_bf.shape)
        close = ((links @ links) > 0).toarray()
        close_pairs = (np.count_nonzero(close) - close.trace()) / 2
        close_edges = close[ends].sum() / 2
        all_edges = edges.sum() / 2
        overall = (all_edges + 1) / (pairs + 2)
        near = _log_odds_against(close_edges, close_pairs, overall)
        far = _log_odds_against(all_edges - close_edges, pairs - close_pairs, overall)
        passing = evidence > np.where(close[first, second], near, far)
        if (passing == edges).all():
            break
        edges = passing
    return np.where(close, np.float32(near), np.float32(far))


def _log_odds_against(edges: float, pairs: float, overall: float) -> float:
    """From a group's share of edges, drawn towards the overall share by one edge's worth."""
    share = (edges + 1) / (pairs + 1 / overall)
    return max(math.log((1 - share) / share), LEAST_THRESHOLD)
