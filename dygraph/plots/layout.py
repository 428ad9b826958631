"""Place nodes so that distances follow the graph and labels stay clear of each other."""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy.linalg import eigh
from scipy.sparse.csgraph import shortest_path

from dygraph._runtime.types import Array

_GAP = 0.1  # inches between labels
_FEW = 150  # nodes; past this, positions are left as the distances give them


def place_nodes(graph: nx.Graph, boxes: Array, width: float, height: float) -> Array:
    """Centres in inches for labels of size `boxes`. Edges carry a `length`.

    Isolated nodes go in rows along the bottom.
    """
    linked = np.array([degree > 0 for _, degree in graph.degree], dtype=np.bool_)
    centres = np.zeros((len(graph), 2))
    centres[~linked], floor = _in_rows(boxes[~linked], width)
    if not linked.any():
        return centres + np.array([0, max(height - floor, 0) / 2])
    links = nx.to_numpy_array(graph, weight="length")[np.ix_(linked, linked)]
    low = boxes[linked] / 2 + np.array([0.03, min(floor, height / 2) + 0.03])
    high = np.array([width, height]) - boxes[linked] / 2 - 0.03
    points = _by_distance(links)
    points = (points - points.min(axis=0) + 1e-9) / (np.ptp(points, axis=0) + 2e-9)
    points = low + points * (high - low)
    if len(points) <= _FEW:
        points = _evened(points, low, high)
        edges = np.argwhere(np.triu(links))
        edges = edges[np.argsort(links[tuple(edges.T)], kind="stable")[: int(1.5 * len(points))]]
        for turn in range(240):
            points += _off_labels(points, boxes[linked] + (0.18 if len(points) <= 20 else 0))
            if turn < 140:
                points += _off_edges(points, boxes[linked], edges)
            points = np.clip(points, low, high)
    centres[linked] = points
    return centres


def _in_rows(boxes: Array, width: float) -> tuple[Array, float]:
    centres, left, bottom = np.zeros_like(boxes), 0.03, 0.03
    row_height = boxes[:, 1].max(initial=0) + _GAP
    for at, (own, _) in enumerate(boxes):
        if left + own > width and at:
            left, bottom = 0.03, bottom + row_height
        centres[at] = left + own / 2, bottom + row_height / 2
        left += own + _GAP
    return centres, bottom + row_height + _GAP if len(boxes) else 0.0


def _by_distance(links: Array) -> Array:
    """Kamada and Kawai's layout from a classical scaling, with its long axis horizontal."""
    count = len(links)
    distances = shortest_path(links / np.median(links[links > 0]), directed=False)
    apart = np.isinf(distances)
    distances[apart] = distances[~apart].max() * 0.7 + 1
    squares = distances**2 - (distances**2).mean(axis=0)
    values, vectors = eigh(
        -(squares - squares.mean(axis=1, keepdims=True)) / 2, subset_by_index=(count - 2, count - 1)
    )
    points = vectors * np.sqrt(np.maximum(values, 0)) + np.random.default_rng(0).normal(
        0, 0.05, (count, 2)
    )
    if count <= 2 * _FEW:
        table = {at: dict(enumerate(row)) for at, row in enumerate(distances)}
        placed = nx.kamada_kawai_layout(
            nx.empty_graph(count), dist=table, pos=dict(enumerate(points))
        )
        points = np.array([placed[at] for at in range(count)])
    points -= points.mean(axis=0)
    return points @ np.linalg.svd(points, full_matrices=False)[2].T


def _evened(points: Array, low: Array, high: Array) -> Array:
    """Part nodes that crowd, as a tight cluster's would, to most of an even spacing."""
    reach = 0.72 * np.sqrt((high - low).mean(axis=0).prod() / len(points))
    for _ in range(60):
        offsets = points[:, None] - points[None]
        distances = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-9
        points = np.clip(
            points + 0.2 * (offsets / distances * np.maximum(reach - distances, 0)).sum(axis=1),
            low,
            high,
        )
    return points


def _off_labels(points: Array, boxes: Array) -> Array:
    """Part overlapping labels along the axis on which they overlap less."""
    offsets = points[:, None] - points[None]
    overlaps = (boxes[:, None] + boxes[None]) / 2 + _GAP - np.abs(offsets)
    touching = (overlaps > 0).all(axis=2) & ~np.eye(len(points), dtype=np.bool_)
    order = np.subtract.outer(np.arange(len(points)), np.arange(len(points)))[..., None]
    easier = overlaps == overlaps.min(axis=2, keepdims=True)
    return (np.sign(offsets + 1e-9 * order) * overlaps * easier * touching[..., None]).sum(
        axis=1
    ) * 0.4


def _off_edges(points: Array, boxes: Array, edges: Array) -> Array:
    """Nudge labels off the edges that pass under them, and those edges the other way."""
    start, along = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    lengths = np.linalg.norm(along, axis=1) + 1e-9
    normals = np.column_stack([-along[:, 1], along[:, 0]]) / lengths[:, None]
    offsets = points[:, None] - start[None]
    share, side = (offsets * along).sum(axis=2) / lengths**2, (offsets * normals).sum(axis=2)
    depth = boxes @ np.abs(normals).T / 2 + 0.06 - np.abs(side)
    push = np.where((share > 0.02) & (share < 0.98) & (depth > 0), np.copysign(depth, side), 0.0)
    moves = push @ normals
    np.subtract.at(moves, edges[:, 0], (push * (1 - share)).sum(axis=0)[:, None] * normals / 2)
    np.subtract.at(moves, edges[:, 1], (push * share).sum(axis=0)[:, None] * normals / 2)
    return np.clip(moves * 0.2, -0.03, 0.03)
