"""The graph as the elements of an inline SVG, which the page's script can highlight and filter."""

from __future__ import annotations

from typing import Any

import networkx as nx

from dygraph.learn.record import Record
from dygraph.plots.scene import KINDS, Labels, Widths, is_crowded, kind_of, lines_of

LEAST_PROBABILITY = 0.2  # of a pair that the slider can bring into view
_MOST_EXTRA = 1500


def network_elements(result: Record, reference: nx.Graph | None) -> dict[str, Any]:
    """Coordinates are in points, and variables are known by their position."""
    graph, place = result.graph, {name: at for at, name in enumerate(result.graph)}
    both = graph if reference is None else nx.compose(graph, nx.compose(reference, graph))
    labels, widths = Labels.of(result, both), Widths.of(graph)
    width, height = labels.inches
    size, boxes, centres = labels.place(both, width, height)
    points = {
        node: (round(x * 72, 1), round((height - y) * 72, 1)) for node, (x, y) in centres.items()
    }
    lines = [(own, graph.has_edge(*own.ends)) for own in lines_of(graph, reference, widths)]
    if (pairs := result.pairs) is not None and reference is None:
        crowded = is_crowded(graph)
        for pair in (
            pairs[pairs["probability"] >= LEAST_PROBABILITY]
            .head(len(lines) + _MOST_EXTRA)
            .itertuples()
        ):
            if not graph.has_edge(pair.source, pair.target):
                own = pair.association / pair.probability
                values = (
                    {"association": own, "strength": abs(own)} if own == own else {"strength": 0.05}
                )
                lines.insert(
                    0,
                    (
                        widths.line((pair.source, pair.target), values, kind_of(values), crowded),
                        False,
                    ),
                )
    probability = None if result.probability is None else result.probability.to_numpy()
    edges = []
    for line, joined in lines:
        a, b = (place[end] for end in line.ends)
        chance = 1.0 if probability is None or line.kind == "missed" else float(probability[a, b])
        edges.append(
            line._asdict()
            | {
                "a": a,
                "b": b,
                "points": [points[end] for end in line.ends],
                "colour": KINDS[line.kind],
                "probability": chance,
                "joined": joined,
                "shown": joined or line.kind == "missed",
            }
        )
    nodes = [
        {
            "point": points[node],
            "box": (box * 72).round(1),
            "lines": labels.texts[node].split("\n"),
            "colour": labels.colours[node],
            "name": node,
            "label": label,
            "key": labels.key.get(node),
            "code": labels.texts[node],
        }
        for node, box, label in zip(graph, boxes, result.variables["label"], strict=True)
    ]
    kinds = {
        kind: colour
        for kind, colour in KINDS.items()
        if any(own["kind"] == kind and own["shown"] for own in edges)
    }
    return {
        "width": round(width * 72),
        "height": round(height * 72),
        "font": round(size, 1),
        "edges": edges,
        "nodes": nodes,
        "kinds": kinds,
        "caption": widths.caption,
    }
