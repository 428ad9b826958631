"""The marginal of an undirected graph on a subset of its nodes.

Two nodes of the subset are joined if they are adjacent, or linked by a path whose inner nodes
all lie outside it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import networkx as nx
import numpy as np

from dygraph.core.runtime.jit import lean_kernel
from dygraph.core.types import Flags, Integers, Name
from dygraph.scoring.scores import Scores, score_tests

_SUBSET = 4
_MOST_SUBSETS = 2000


def marginalize(graph: nx.Graph, subset: Sequence[Name]) -> nx.Graph:
    inside = set(subset)
    marginal = nx.empty_graph(subset)
    marginal.add_edges_from(graph.subgraph(inside).edges)
    for outside in nx.connected_components(graph.subgraph(set(graph) - inside)):
        marginal.add_edges_from(combinations(nx.node_boundary(graph, outside), 2))
    return marginal


def marginal_pairs(graph: nx.Graph, order: Sequence[Name], subsets: Integers) -> Flags:
    """Whether each pair of each subset is joined. Subsets hold positions in `order`."""
    nodes = list(dict.fromkeys([*order, *graph]))
    links = nx.to_scipy_sparse_array(graph, nodes, weight=None, format="csr")
    starts = links.indptr.astype(np.int64)
    ends = links.indices.astype(np.int64)
    k = subsets.shape[1]
    joined = np.zeros((len(subsets), k * (k - 1) // 2), dtype=np.bool_)
    chunk = max(1, 2**24 // (len(nodes) + len(ends)))  # short calls, so that Ctrl-C is heard
    for start in range(0, len(subsets), chunk):
        marks, queue = np.full((2, len(nodes)), -1, dtype=np.int64)
        _flood(starts, ends, subsets[start : start + chunk], marks, queue, joined[start:])
    return joined


@lean_kernel
def _flood(
    starts: Integers,
    ends: Integers,
    subsets: Integers,
    marks: Integers,
    queue: Integers,
    joined: Flags,
) -> None:
    """Search outwards from each member, stopping at the others and once all are reached."""
    k = subsets.shape[1]
    stamp = 0
    for row in range(len(subsets)):
        pair = 0
        for first in range(k - 1):
            stamp += 1
            for member in subsets[row]:
                marks[member] = stamp
            queue[0] = subsets[row, first]
            head = 0
            tail = 1
            wanted = k - 1 - first
            while head < tail and wanted:
                for node in ends[starts[queue[head]] : starts[queue[head] + 1]]:
                    if marks[node] != stamp:
                        marks[node] = stamp
                        queue[tail] = node
                        tail += 1
                    for second in range(first + 1, k):
                        column = pair + second - first - 1
                        if subsets[row, second] == node and not joined[row, column]:
                            joined[row, column] = True
                            wanted -= 1
                head += 1
            pair += k - 1 - first


def score_subsets(found: nx.Graph, truth: nx.Graph) -> Scores:
    """Both graphs moralized to subsets of four of the found nodes: all, or a seeded sample."""
    names = list(found)
    size = min(_SUBSET, len(names))
    sampled = math.comb(len(names), size) > _MOST_SUBSETS
    if sampled:
        rng = np.random.default_rng(0)
        drawn = [np.sort(rng.choice(len(names), size, replace=False)) for _ in range(_MOST_SUBSETS)]
    subsets = np.array(drawn if sampled else list(combinations(range(len(names)), size)), np.int32)
    joined = [marginal_pairs(graph, names, subsets) for graph in (found, truth)]
    return score_tests(names, subsets, joined[0], joined[1], f"Subsets of {size}", sampled)
