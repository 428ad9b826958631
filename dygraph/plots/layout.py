"""Place nodes so that distances follow the graph and labels stay clear of each other.

Lengths are in inches. `points` and `boxes` are (nodes, 2): centres, and widths and heights.
"""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.sparse.csgraph import shortest_path

from dygraph.core.types import Floats, Integers

_GAP = 0.1  # between labels
_MARGIN = 0.03  # around the drawing
_FEW = 150  # nodes; past this, positions are left as the distances give them


def place_nodes(graph: nx.Graph, boxes: Floats, width: float, height: float) -> Floats:
    """Centres for labels of size `boxes`. Edges carry a `length`.

    Isolated nodes go in rows along the bottom.
    """
    linked = np.array([degree > 0 for _, degree in graph.degree], dtype=np.bool_)
    centres = np.zeros((len(graph), 2))
    centres[~linked], floor = _in_rows(boxes[~linked], width)
    if not linked.any():
        return centres + np.array([0, max(height - floor, 0) / 2])
    links = nx.to_numpy_array(graph, weight="length")[np.ix_(linked, linked)]
    low = np.array([0, min(floor, height / 2)]) + boxes[linked] / 2 + _MARGIN
    high = np.array([width, height]) - boxes[linked] / 2 - _MARGIN
    rough = _by_distance(links)
    shares = (rough - rough.min(axis=0) + 1e-9) / (np.ptp(rough, axis=0) + 2e-9)
    centres[linked] = low + shares * (high - low)
    if len(links) <= _FEW:
        evened = _evened(centres[linked], low, high)
        centres[linked] = _untangled(evened, boxes[linked], links, low, high)
    return centres


def fitted_limits(centres: Floats, sizes: Floats, length: float) -> tuple[float, float]:
    """Limits of an axis `length` inches long, which labels of these `sizes` just fill.

    `centres` and the limits are on any scale.
    """
    if not len(centres):
        return 0.0, 1.0
    span = float(np.ptp(centres))
    if span <= 1e-9 * np.abs(centres).max():
        reach = max(abs(float(centres[0])), 1.0)
        return centres[0] - reach, centres[0] + reach
    shares = (centres - centres.min()) / span
    halves = np.minimum(sizes / 2 + _MARGIN, length / 3)

    def overhang(stretch: float) -> float:
        return (stretch * shares + halves).max() - (stretch * shares - halves).min() - length

    stretch = brentq(overhang, 0, length)  # inches from the lowest centre to the highest
    start = centres.min() + (stretch * shares - halves).min() * span / stretch
    return start, start + length * span / stretch


def _in_rows(boxes: Floats, width: float) -> tuple[Floats, float]:
    """The centres, and the height that the rows take."""
    centres = np.zeros_like(boxes)
    row_height = boxes[:, 1].max(initial=0) + _GAP
    left = _MARGIN
    bottom = _MARGIN
    for node, label_width in enumerate(boxes[:, 0]):
        if left + label_width > width and node:
            left = _MARGIN
            bottom += row_height
        centres[node] = left + label_width / 2, bottom + row_height / 2
        left += label_width + _GAP
    return centres, bottom + row_height + _GAP if len(boxes) else 0.0


def _by_distance(links: Floats) -> Floats:
    """Kamada and Kawai's layout from a classical scaling, with its long axis horizontal."""
    count = len(links)
    distances = shortest_path(links / np.median(links[links > 0]), directed=False)
    apart = np.isinf(distances)
    distances[apart] = distances[~apart].max() * 0.7 + 1
    jitter = np.random.default_rng(0).normal(0, 0.05, (count, 2))
    points = _classical_scaling(distances) + jitter
    if count <= 2 * _FEW:
        table = {node: dict(enumerate(row)) for node, row in enumerate(distances)}
        start = dict(enumerate(points))
        placed = nx.kamada_kawai_layout(nx.empty_graph(count), dist=table, pos=start)
        points = np.array([placed[node] for node in range(count)])
    centred = points - points.mean(axis=0)
    principal_axes = np.linalg.svd(centred, full_matrices=False)[2]
    return centred @ principal_axes.T


def _classical_scaling(distances: Floats) -> Floats:
    squares = distances**2 - (distances**2).mean(axis=0)
    products = -(squares - squares.mean(axis=1, keepdims=True)) / 2
    values, vectors = eigh(products, subset_by_index=(len(products) - 2, len(products) - 1))
    return vectors * np.sqrt(np.maximum(values, 0))


def _evened(points: Floats, low: Floats, high: Floats) -> Floats:
    """Part nodes that crowd, as a tight cluster's would, to most of an even spacing."""
    reach = 0.72 * np.sqrt(np.abs((high - low).mean(axis=0).prod()) / len(points))
    for _ in range(60):
        offsets = points[:, None] - points[None]
        distances = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-9
        pushes = offsets / distances * np.maximum(reach - distances, 0)
        points = np.clip(points + 0.2 * pushes.sum(axis=1), low, high)
    return points


def _untangled(points: Floats, boxes: Floats, links: Floats, low: Floats, high: Floats) -> Floats:
    """Move labels off each other and, at first, off the strongest edges."""
    edges = np.argwhere(np.triu(links))
    by_length = np.argsort(links[edges[:, 0], edges[:, 1]], kind="stable")
    strongest = edges[by_length[: int(1.5 * len(points))]]
    padded = boxes + (0.18 if len(points) <= 20 else 0)
    for turn in range(240):
        moved = points + _off_labels(points, padded)
        if turn < 140:
            moved += _off_edges(moved, boxes, strongest)
        points = np.clip(moved, low, high)
    return points


def _off_labels(points: Floats, boxes: Floats) -> Floats:
    """Part overlapping labels along the axis on which they overlap less."""
    offsets = points[:, None] - points[None]
    overlaps = (boxes[:, None] + boxes[None]) / 2 + _GAP - np.abs(offsets)
    touching = (overlaps > 0).all(axis=2) & ~np.eye(len(points), dtype=np.bool_)
    order = np.subtract.outer(np.arange(len(points)), np.arange(len(points)))[..., None]
    directions = np.sign(offsets + 1e-9 * order)
    easier = overlaps == overlaps.min(axis=2, keepdims=True)
    return 0.4 * (directions * overlaps * easier * touching[..., None]).sum(axis=1)


def _off_edges(points: Floats, boxes: Floats, edges: Integers) -> Floats:
    """Nudge labels off the edges that pass under them, and those edges the other way."""
    start = points[edges[:, 0]]
    along = points[edges[:, 1]] - start
    lengths = np.linalg.norm(along, axis=1) + 1e-9
    normals = np.column_stack([-along[:, 1], along[:, 0]]) / lengths[:, None]
    offsets = points[:, None] - start[None]  # (nodes, edges, 2)
    share = (offsets * along).sum(axis=2) / lengths**2  # of the way along the edge
    side = (offsets * normals).sum(axis=2)
    depth = boxes @ np.abs(normals).T / 2 + 0.06 - np.abs(side)
    push = np.where((share > 0.02) & (share < 0.98) & (depth > 0), np.copysign(depth, side), 0.0)
    moves = push @ normals
    np.subtract.at(moves, edges[:, 0], (push * (1 - share)).sum(axis=0)[:, None] * normals / 2)
    np.subtract.at(moves, edges[:, 1], (push * share).sum(axis=0)[:, None] * normals / 2)
    return np.clip(moves * 0.2, -0.03, 0.03)


def crossings(points: Floats, boxes: Floats, edges: Integers) -> list[tuple[int, Floats]]:
    """Where an edge runs through the box of a third node: its number, and that stretch's two ends.

    `points` and `boxes` are (nodes, 2) centres and sizes, and `edges` is (edges, 2).
    """
    starts = points[edges[:, 0], None]
    ways = points[edges[:, 1], None] - starts
    ways = np.where(ways == 0, 1e-12, ways)
    # Along each axis, the shares of the way at which it meets a box's two sides.
    sides = np.array([(points + sign * boxes / 2 - starts) / ways for sign in (-1, 1)])
    enters = np.maximum(sides.min(axis=0).max(axis=2), 0)
    leaves = np.minimum(sides.max(axis=0).min(axis=2), 1)
    through = enters < leaves
    through[np.arange(len(edges))[:, None], edges] = False
    return [
        (edge, starts[edge] + np.outer([enters[edge, node], leaves[edge, node]], ways[edge]))
        for edge, node in np.argwhere(through).tolist()
    ]
