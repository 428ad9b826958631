"""What a drawing of a graph holds and where, for matplotlib and for the report's page alike."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from dygraph._runtime.types import Array
from dygraph.learn.nodes import communities
from dygraph.plots.layout import place_nodes
from dygraph.plots.style import BLUE, GREY, TINTS, VERMILLION, wrapped
from dygraph.weigh.results.variables import edge_size
from dygraph.writers.names import display_names, key_names
from dygraph.writers.text import width

MOST_LABELS = 200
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


class Line(NamedTuple):
    ends: tuple[Any, Any]
    kind: str
    width: float  # in points
    opacity: float


@dataclass(frozen=True)
class Labels:
    """Nodes show short names where those fit; otherwise codes, with a key."""

    texts: dict[Any, str]
    key: dict[Any, str]
    colours: dict[Any, str]

    @classmethod
    def of(cls, subject: Any, graph: nx.Graph) -> Labels:
        key: dict[Any, str]
        texts, key = display_names(subject, 48), {}
        if len(graph) > MOST_LABELS:
            texts = dict.fromkeys(graph, "")
        elif len(graph) > 12 and max(map(width, texts.values())) > 18:
            texts, key = key_names(subject)
        groups = communities(graph)
        colours = {
            node: TINTS[groups[node] - 1]
            if graph[node] and groups[node] <= len(TINTS)
            else "#ffffff"
            for node in graph
        }
        return cls({node: wrapped(texts[node], 14) for node in graph}, key, colours)

    @property
    def ems(self) -> Array:
        """Each label's box, in units of the font size."""
        lines = [text.split("\n") for text in self.texts.values()]
        spans = np.array([(max(map(width, own)), len(own)) for own in lines]).reshape(-1, 2)
        return spans * np.array([0.64, 1.2]) + 0.8

    @property
    def inches(self) -> tuple[float, float]:
        """A size of drawing in which the labels have room."""
        area = float(((self.ems * 9 / 72).prod(axis=1) * 5 + 0.6).sum())
        side = min(max(math.sqrt(area * 1.3), 7.0), 13.0)
        return side, side / 1.3

    def place(
        self, graph: nx.Graph, width: float, height: float
    ) -> tuple[float, Array, dict[Any, Array]]:
        """The font size, and the boxes and centres in inches."""
        size = min(10.0, 72 * math.sqrt(width * height / 6.5 / max(self.ems.prod(axis=1).sum(), 1)))
        boxes = (
            self.ems * size / 72 if len(graph) <= MOST_LABELS else np.full((len(graph), 2), 0.05)
        )
        lengths = nx.empty_graph(list(graph))
        for a, b, values in graph.edges(data=True):
            apart = 1.0 if self.colours[a] == self.colours[b] else 1.6
            lengths.add_edge(a, b, length=apart / math.sqrt(edge_size(values) + 0.02))
        return (
            size,
            boxes,
            dict(zip(graph, place_nodes(lengths, boxes, width, height), strict=True)),
        )


def merged_graphs(graphs: list[nx.Graph]) -> nx.Graph:
    """Each edge as it is where it is largest."""
    edges = sorted(
        (edge for own in graphs for edge in own.edges(data=True)),
        key=lambda edge: edge_size(edge[2]),
    )
    merged = nx.empty_graph(list(graphs[0]))
    merged.add_edges_from(edges)
    return merged


def kind_of(values: dict[str, Any]) -> str:
    if "association" in values:
        bent = values.get("form", "trend") != "trend"
        if bent and values["association_low"] < 0 < values["association_high"]:
            return "edge without a sign"
        return f"{'positive' if values['association'] > 0 else 'negative'} association"
    if "log_odds_ratio" not in values:
        return "edge without a sign"
    return f"{'positive' if values['log_odds_ratio'] > 0 else 'negative'} log odds ratio"


@dataclass(frozen=True)
class Widths:
    """Lines' widths, by the best measure that a graph's edges carry."""

    measure: str
    largest: float
    widest: float

    @classmethod
    def of(cls, graph: nx.Graph) -> Widths:
        edges = [values for *_, values in graph.edges(data=True)]
        measure = next((key for key in _CAPTIONS if any(key in own for own in edges)), "")
        largest = max((cls(measure, 1, 1).size(own) for own in edges), default=0) or 1
        widest = 6.0 if len(graph) <= 40 else 4.5 if len(graph) <= MOST_LABELS else 1.0
        return cls(
            measure,
            largest,
            widest if measure in ("strength", "log_bayes_factor") else min(widest, 1.5),
        )

    def size(self, values: dict[str, Any]) -> float:
        value = values.get(self.measure, 1)
        if self.measure == "strength" and kind_of(values).endswith("association"):
            value = abs(values["association"])
        return math.log1p(max(value, 0)) if self.measure == "log_bayes_factor" else value

    def line(self, ends: tuple[Any, Any], values: dict[str, Any], kind: str, crowded: bool) -> Line:
        """In a crowded graph weak lines also fade, so that strong ones stay in view."""
        share = self.size(values) / self.largest
        opacity = min(0.2 + 2 * share**1.3, 1.0) if crowded else 1.0
        opacity *= 0.25 + 0.75 * values.get("stability", values.get("probability", 1))
        return Line(
            ends, kind, 0.2 + (self.widest - 0.2) * share ** (1.3 if crowded else 1), opacity
        )

    @property
    def caption(self) -> str:
        return _CAPTIONS.get(self.measure, "")


_CAPTIONS = {
    "strength": "Width: size of the association.",
    "log_bayes_factor": "Width: log Bayes factor.",
    "support": "Width: support.",
}


def is_crowded(graph: nx.Graph) -> bool:
    return graph.number_of_edges() > 60


def lines_of(found: nx.Graph, truth: nx.Graph | None, widths: Widths) -> list[Line]:
    """The widest last, so that they lie on top."""
    lines = []
    crowded = is_crowded(found) and truth is None
    for a, b, values in found.edges(data=True):
        kind = (
            kind_of(values)
            if truth is None
            else f"{'in' if truth.has_edge(a, b) else 'not in'} the reference"
        )
        lines.append(widths.line((a, b), values, kind, crowded))
    missed = [] if truth is None else [edge for edge in truth.edges if not found.has_edge(*edge)]
    return [Line(edge, "missed", 0.9, 1.0) for edge in missed] + (
        lines if truth else sorted(lines, key=lambda own: own.width)
    )
