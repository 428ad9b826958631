"""The graph as the elements of an inline SVG, which the page's script can highlight and filter."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx

from dygraph.core.types import Pair
from dygraph.plots.graph import stretches_behind
from dygraph.plots.lines import KINDS, Line, Pen, is_crowded, kind_of
from dygraph.plots.scene import Scene
from dygraph.results.result import Result

LEAST_PROBABILITY = 0.2  # of a pair that the slider can bring into view
_MOST_EXTRA = 1500
_POINTS = 72  # in an inch


def network_elements(result: Result, scene: Scene, reference: nx.Graph | None) -> dict[str, Any]:
    """Coordinates are in points, and variables are known by their position."""
    width, height = scene.inches
    pen = Pen.of(result.graph)
    lines = pen.lines(result.graph, reference)
    extra = _lines_not_joined(result, pen) if reference is None else []
    kinds = {line.kind for line in lines}
    return {
        "width": round(width * _POINTS),
        "height": round(height * _POINTS),
        "font": round(scene.font_size(scene.inches), 1),
        "points": [
            (round(x * _POINTS, 1), round((height - y) * _POINTS, 1))
            for x, y in scene.layout.values()
        ],
        "edges": _edges(result, extra + lines, _paths_across(scene, lines)),
        "nodes": _nodes(result, scene),
        "kinds": {kind: colour for kind, colour in KINDS.items() if kind in kinds},
        "groups": scene.legend,
        "caption": f"{pen.caption} A box's colour is its {scene.colours_mean}.",
    }


def _lines_not_joined(result: Result, pen: Pen) -> list[Line]:
    """For the likeliest of the other pairs, each as it would be if it were an edge."""
    pairs = result.pairs
    if pairs is None:
        return []
    graph = result.graph
    likely = pairs[pairs["probability"] >= LEAST_PROBABILITY]
    crowded = is_crowded(graph)
    lines = []
    for pair in likely.head(graph.number_of_edges() + _MOST_EXTRA).itertuples():
        ends = (pair.source, pair.target)
        if ends not in graph.edges:
            size = pair.association / pair.probability
            values = {"strength": 0.05} if math.isnan(size) else {"association": size}
            lines.append(pen.line(ends, values, kind_of(values), crowded))
    return lines[::-1]


def _paths_across(scene: Scene, lines: list[Line]) -> dict[Pair, str]:
    """For the lines that pass other nodes, those stretches as an SVG path."""
    paths: dict[Pair, str] = {}
    for line, ends in stretches_behind(scene, lines, scene.layout, scene.boxes(scene.inches)):
        (x1, y1), (x2, y2) = ((ends * [1, -1] + [0, scene.inches[1]]) * _POINTS).round(1)
        paths[line.ends] = f"{paths.get(line.ends, '')}M{x1} {y1}L{x2} {y2}"
    return paths


def _edges(result: Result, lines: list[Line], across: dict[Pair, str]) -> list[dict[str, Any]]:
    place = {name: position for position, name in enumerate(result.graph)}
    probability = None if result.probability is None else result.probability.to_numpy()
    edges = []
    for line in lines:
        a, b = (place[end] for end in line.ends)
        missed = line.kind == "missed"
        joined = line.ends in result.graph.edges
        edges.append(
            {
                "a": a,
                "b": b,
                "width": line.width,
                "opacity": line.opacity,
                "colour": KINDS[line.kind],
                "probability": 1.0 if probability is None else float(probability[a, b]),
                "joined": joined,
                "missed": missed,
                "over": across.get(line.ends),
                "shown": joined or missed,
            }
        )
    return edges


def _nodes(result: Result, scene: Scene) -> list[dict[str, Any]]:
    boxes = (scene.boxes(scene.inches) * _POINTS).round(1)
    key = scene.key
    return [
        {
            "name": node,
            "label": label,
            "box": box,
            "lines": scene.texts[node].split("\n"),
            "mark": scene.marks[node],
            "code": scene.codes.get(node),
            "text": key.get(node, scene.shorts[node]),
        }
        for node, box, label in zip(result.graph, boxes, result.variables["label"], strict=True)
    ]
