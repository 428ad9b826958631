"""The nodes of a drawing: their labels, their places, and the marks of their group or community.

The matplotlib figures and the report's page both draw from one `Scene`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from dygraph.core.names import short_names
from dygraph.core.text import one_line, width
from dygraph.core.types import Floats, Name
from dygraph.plots.layout import place_nodes
from dygraph.plots.style import wrapped
from dygraph.results.links.meanings import edge_size
from dygraph.results.nodes.communities import communities
from dygraph.results.result import Result

# All light enough for black text. The first five follow Paul Tol's light scheme. Each of the others
# is the farthest in CIELAB from white and from those before it, the first ten also as a deuteranope
# sees them.
TINTS = (
    *("#8FD8FF", "#EEDD88", "#FFAABB", "#44BB99", "#EE8866", "#9988FF", "#DD66BB", "#DD9911"),
    *("#44FFAA", "#77AA22", "#999988", "#0099EE", "#FF5577", "#AA99CC", "#00FFFF", "#11AA55"),
    *("#88AA66", "#AAEE88", "#FFCCAA", "#00AABB", "#BBEECC", "#EEAAFF", "#AA9933", "#DDEE66"),
)
_PER_OUTLINE = 10
_OUTLINES = ((0.7, ()), (1.8, ()), (1.3, (3.0, 2.0)), (1.6, (1.0, 1.5)), (2.0, (6.0, 1.5)))

MOST_LABELS = 200  # past this, nodes are dots
_FEW = 12  # nodes, which have room for any short name
_LONGEST_TEXT = 18  # among more nodes, a longer name calls for a key
_LONGEST_CODE = 12


class Mark(NamedTuple):
    colour: str
    outline: float = 0.7  # its width in points
    dashes: tuple[float, ...] = ()  # lengths on and off, in units of that width


PLAIN = Mark("#FFFFFF")


def nth_mark(number: int) -> Mark:
    """From 0. The outline changes after every ten, as colours alone cannot tell more apart."""
    outline, dashes = _OUTLINES[number // _PER_OUTLINE % len(_OUTLINES)]
    return Mark(TINTS[number % len(TINTS)], outline, dashes)


def group_marks(groups: Mapping[Name, str | None]) -> dict[str, Mark]:
    """For each of the user's groups, in alphabetical order."""
    named = sorted({group for group in groups.values() if group is not None})
    return {group: nth_mark(number) for number, group in enumerate(named)}


def community_marks(communities: Mapping[Name, int]) -> dict[Name, Mark]:
    """For each variable. One that is alone stays plain."""
    members = Counter(communities.values())
    return {
        name: nth_mark(number - 1) if members[number] > 1 else PLAIN
        for name, number in communities.items()
    }


Layout = dict[Name, tuple[float, float]]


@dataclass(frozen=True)
class Scene:
    """Nodes show their short names where those fit; otherwise codes, with a key."""

    graph: nx.Graph  # the nodes that are drawn, and the edges that shape the layout
    shorts: dict[Name, str]  # these three cover the variables that are not drawn too
    communities: Mapping[Name, int]
    groups: Mapping[Name, str | None]

    @classmethod
    def of(cls, subject: object, graph: nx.Graph) -> Scene:
        """`graph` has the variables of `subject`, which is a result or a networkx graph."""
        if isinstance(subject, Result):
            groups = dict(zip(subject.graph, subject.variables["group"], strict=True))
            return cls(graph, subject._shorts, subject._communities, groups)
        return cls(graph, short_names(graph), communities(graph), dict.fromkeys(graph))

    def among(self, variables: list[Name]) -> Scene:
        return replace(self, graph=part_of(self.graph, variables))

    @cached_property
    def legend(self) -> dict[str, Mark]:
        """The user's groups that are in view. Without any, colours stand for communities."""
        in_view = {self.groups[node] for node in self.graph}
        return {group: mark for group, mark in group_marks(self.groups).items() if group in in_view}

    @property
    def colours_mean(self) -> str:
        return "group" if any(self.groups.values()) else "community"

    @cached_property
    def marks(self) -> dict[Name, Mark]:
        if self.colours_mean == "community":
            return community_marks(self.communities)
        return {node: self.legend.get(self.groups[node] or "", PLAIN) for node in self.graph}

    @cached_property
    def codes(self) -> dict[Name, str]:
        """For the nodes whose short names go in the key: the variable's name, or its number."""
        longest = max((width(self.shorts[node]) for node in self.graph), default=0)
        if not _FEW < len(self.graph) <= MOST_LABELS or longest <= _LONGEST_TEXT:
            return {}
        taken = {*self.shorts.values(), *map(one_line, self.shorts)}
        codes = {}
        for number, (node, short) in enumerate(self.shorts.items(), 1):
            if node not in self.graph or width(short) <= _LONGEST_CODE:
                continue
            if width(one_line(node)) <= _LONGEST_CODE:
                codes[node] = one_line(node)
            else:
                codes[node] = f"#{number}" if str(number) in taken else str(number)
        return codes

    @property
    def key(self) -> dict[Name, str]:
        """What each code stands for."""
        key = {}
        for node, code in self.codes.items():
            question = code.partition(" [")[0]  # a tick box is "Q3 [Tram]", or "Q3: ... [Tram]"
            key[node] = self.shorts[node].removeprefix(f"{code}: ").removeprefix(f"{question}: ")
        return key

    @cached_property
    def texts(self) -> dict[Name, str]:
        if len(self.graph) > MOST_LABELS:
            return dict.fromkeys(self.graph, "")
        return {node: wrapped(self.codes.get(node, self.shorts[node]), 14) for node in self.graph}

    @cached_property
    def _ems(self) -> Floats:
        """(nodes, 2): each label's box, in units of the font size."""
        lines = [text.split("\n") for text in self.texts.values()]
        spans = np.array(
            [(max(map(width, label_lines)), len(label_lines)) for label_lines in lines]
        ).reshape(-1, 2)
        return spans * np.array([0.64, 1.2]) + 0.8

    @property
    def inches(self) -> tuple[float, float]:
        """A width and height of drawing in which the labels have room."""
        label_areas = (self._ems * 9 / 72).prod(axis=1)
        area = float((label_areas * 5 + 0.6).sum())
        side = min(max(math.sqrt(area * 1.3), 7.0), 13.0)
        return side, side / 1.3

    def font_size(self, inches: tuple[float, float]) -> float:
        """In points, so that the labels cover at most a part in 6.5 of the drawing."""
        square_ems = max(self._ems.prod(axis=1).sum(), 1)
        return min(10.0, 72 * math.sqrt(math.prod(inches) / 6.5 / square_ems))

    def boxes(self, inches: tuple[float, float]) -> Floats:
        """(nodes, 2): each label's width and height in inches."""
        if len(self.graph) > MOST_LABELS:
            return np.full((len(self.graph), 2), 0.05)
        return self._ems * self.font_size(inches) / 72

    def layout_in(self, inches: tuple[float, float]) -> Layout:
        """Strong edges are short, and those between communities long."""
        lengths = nx.empty_graph(list(self.graph))
        for a, b, values in self.graph.edges(data=True):
            stretch = 1.0 if self.communities[a] == self.communities[b] else 1.6
            lengths.add_edge(a, b, length=stretch / math.sqrt(edge_size(values) + 0.02))
        centres = place_nodes(lengths, self.boxes(inches), *inches).round(3).tolist()
        return {node: (x, y) for node, (x, y) in zip(self.graph, centres, strict=True)}

    @cached_property
    def layout(self) -> Layout:
        """The centres in inches, in a drawing of the scene's own size."""
        return self.layout_in(self.inches)


def part_of(graph: nx.Graph, variables: list[Name]) -> nx.Graph:
    """The subgraph, with nodes and edges in the graph's own order."""
    part = graph.copy()
    part.remove_nodes_from(set(graph) - set(variables))
    return part


def with_edges_of(graph: nx.Graph, reference: nx.Graph | None) -> nx.Graph:
    """`graph`, and the edges that only the reference has."""
    both = graph.copy()
    both.add_edges_from(() if reference is None else reference.edges)
    return both


def merged_graphs(graphs: list[nx.Graph]) -> nx.Graph:
    """Each edge as it is where it is largest."""
    edges = [edge for graph in graphs for edge in graph.edges(data=True)]
    merged = nx.empty_graph(list(graphs[0]))
    merged.add_edges_from(sorted(edges, key=lambda edge: edge_size(edge[2])))
    return merged
