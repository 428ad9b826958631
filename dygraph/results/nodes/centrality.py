"""Centralities of a weight matrix, as R's qgraph defines them in `centrality_auto`.

`weights` is symmetric, (variables, variables), with 0 for no edge. A length is 1 / |weight|.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve_triangular

from dygraph.core.types import Flags, Floats, Integers

NO_GROUP = -1
_LEAST_WEIGHT = 1e-6  # an edge below this carries no path
_TIE = 1e-13  # paths whose lengths differ by less than this share are equally short
_MOST_CELLS = 2**21  # of the table of sources by edges that is held at once


def centralities(weights: Floats, unsigned: Flags, groups: Integers) -> dict[str, Floats]:
    """Each measure by name, (variables,).

    `unsigned` marks the pairs whose weight is only a size. A sum with signs is NaN if it would need
    one of them. Bridges (Jones, Ma and McNally, 2021) are the edges between two `groups`; a
    variable in `NO_GROUP` is no end of one, and has NaN.
    """
    sizes = np.abs(weights)
    signed = np.where(unsigned & (weights != 0), np.nan, weights)
    grouped = groups != NO_GROUP
    bridges = (groups[:, None] != groups) & grouped
    closeness, betweenness = _by_paths(sizes)
    return {
        "strength": sizes.sum(axis=1),
        "expected_influence": signed.sum(axis=1),
        "bridge_strength": np.where(grouped, sizes.sum(axis=1, where=bridges), np.nan),
        "bridge_influence": np.where(grouped, signed.sum(axis=1, where=bridges), np.nan),
        "closeness": closeness,
        "betweenness": betweenness,
    }


def _by_paths(sizes: Floats) -> tuple[Floats, Floats]:
    """Closeness and betweenness.

    Closeness is 1 over the sum of the distances to the others. It can be compared only within a
    component, so it is NaN outside the largest. Betweenness is the number of pairs whose shortest
    path passes through the variable, with ties shared.
    """
    count = len(sizes)
    tails, heads = np.nonzero(sizes >= _LEAST_WEIGHT)
    lengths = sparse.csr_matrix((1 / sizes[tails, heads], (tails, heads)), shape=sizes.shape)
    farness = np.zeros(count)
    passing = np.zeros(count)
    step = max(_MOST_CELLS // max(len(tails), count), 1)
    for start in range(0, count, step):
        sources = np.arange(start, min(start + step, count))
        distances = dijkstra(lengths, indices=sources)
        farness[sources] = distances.sum(axis=1, where=np.isfinite(distances))
        passing += _dependencies(distances, lengths.tocoo()).sum(axis=0)

    _, components = connected_components(lengths, directed=False)
    members = np.bincount(components)[components]
    in_largest = (members == members.max()) & (members > 1)
    closeness = np.divide(1, farness, out=np.full(count, np.nan), where=in_largest)
    return closeness, (passing / 2).round(9)


def _dependencies(distances: Floats, edges: sparse.coo_matrix) -> Floats:
    """(sources, variables): how many shortest paths from the source pass through the variable.

    These are Brandes's (2001) recursions. Let A[w, v] = 1 if the edge from v to w is on a shortest
    path, and e mark the source. The numbers of paths solve (I - A) s = e, and the dependencies are
    s x - 1, where (I - A') x = 1 / s. With the variables in order of distance A is triangular, and
    all sources are solved as the blocks of one system.
    """
    sources, count = distances.shape
    reached = np.isfinite(distances)
    ranks = distances.argsort(axis=1).argsort(axis=1)
    places = ranks + count * np.arange(sources)[:, None]  # in the system

    before = distances[:, edges.row]
    after = distances[:, edges.col]
    source, edge = np.nonzero((before < after) & (before + edges.data <= after * (1 + _TIE)))
    cells = (places[source, edges.col[edge]], places[source, edges.row[edge]])
    steps = sparse.csr_matrix((np.ones(len(edge)), cells), shape=(places.size, places.size))
    system = sparse.identity(places.size, format="csr") - steps

    is_source = np.arange(places.size) % count == 0
    paths = spsolve_triangular(system, is_source.astype(float), lower=True)
    inverse = np.divide(1, paths, out=np.zeros_like(paths), where=paths > 0)
    onward = spsolve_triangular(system.T.tocsr(), inverse, lower=False)
    return np.where(reached & (ranks > 0), np.maximum(paths * onward - 1, 0)[places], 0.0)
