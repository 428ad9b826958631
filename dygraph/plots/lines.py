"""The colour, width and opacity of the line that stands for each edge."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import networkx as nx

from dygraph.core.types import Pair
from dygraph.plots.style import BLUE, GREY, VERMILLION
from dygraph.results.links.meanings import edge_size

KINDS = {
    "in the reference": BLUE,
    "not in the reference": VERMILLION,
    "missed": GREY,
    "positive association": BLUE,
    "negative association": VERMILLION,
    "positive log odds ratio": BLUE,
    "negative log odds ratio": VERMILLION,
    "edge without a sign": "#555555",
}
_CAPTIONS = {
    "strength": "Width: size of the association.",
    "log_bayes_factor": "Width: log Bayes factor.",
    "support": "Width: support.",
}
_THINNEST = 0.2  # points
_CROWD = 60  # edges

Values = dict[str, Any]  # an edge's attributes


class Line(NamedTuple):
    ends: Pair
    kind: str
    width: float  # in points
    opacity: float


def kind_of(values: Values) -> str:
    if "association" in values:
        nonlinear = values.get("form", "trend") != "trend"
        if nonlinear and values["association_low"] < 0 < values["association_high"]:
            return "edge without a sign"
        return f"{'positive' if values['association'] > 0 else 'negative'} association"
    if "log_odds_ratio" not in values:
        return "edge without a sign"
    return f"{'positive' if values['log_odds_ratio'] > 0 else 'negative'} log odds ratio"


@dataclass(frozen=True)
class Pen:
    """Lines on one scale, by the best measure that a graph's edges carry."""

    measure: str
    largest: float
    widest: float  # in points

    @classmethod
    def of(cls, graph: nx.Graph) -> Pen:
        edges = [values for *_, values in graph.edges(data=True)]
        measure = next((key for key in _CAPTIONS if any(key in values for values in edges)), "")
        largest = max((_size(values, measure) for values in edges), default=0) or 1
        widest = 6.0 if len(graph) <= 40 else 4.5 if len(graph) <= 200 else 1.0
        if measure not in ("strength", "log_bayes_factor"):
            widest = min(widest, 1.5)
        return cls(measure, largest, widest)

    def line(self, ends: Pair, values: Values, kind: str, crowded: bool) -> Line:
        """In a crowded graph weak lines also fade, so that strong ones stay in view."""
        share = min(_size(values, self.measure) / self.largest, 1.0)
        certainty = values["stability"] if "stability" in values else values.get("probability", 1)
        opacity = 0.25 + 0.75 * certainty
        if crowded:
            share = share**1.3
            opacity *= min(0.2 + 2 * share, 1.0)
        return Line(ends, kind, _THINNEST + (self.widest - _THINNEST) * share, opacity)

    def lines(self, found: nx.Graph, truth: nx.Graph | None) -> list[Line]:
        """From the bottom of the drawing to its top: the missed first, or else the thinnest."""
        edges = [((a, b), values) for a, b, values in found.edges(data=True)]
        if truth is None:
            crowded = is_crowded(found)
            lines = [self.line(ends, values, kind_of(values), crowded) for ends, values in edges]
            return sorted(lines, key=lambda line: line.width)
        lines = [Line(ends, "missed", 0.9, 1.0) for ends in truth.edges if ends not in found.edges]
        for ends, values in edges:
            kind = "in the reference" if ends in truth.edges else "not in the reference"
            lines.append(self.line(ends, values, kind, crowded=False))
        return lines

    @property
    def caption(self) -> str:
        return _CAPTIONS.get(self.measure, "")


def is_crowded(graph: nx.Graph) -> bool:
    return graph.number_of_edges() > _CROWD


def _size(values: Values, measure: str) -> float:
    if measure == "strength" and kind_of(values).endswith("association"):
        return edge_size(values)
    value = values.get(measure, 1)
    return math.log1p(max(value, 0)) if measure == "log_bayes_factor" else value
