"""A result, a comparison or a model as a notebook shows it: a few lines, and the figure."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import networkx as nx
from matplotlib.axes import Axes

from dygraph.core.types import Name
from dygraph.errors import of_kind
from dygraph.plots.graph import draw_scene, plot_graph, plot_groups
from dygraph.plots.scene import MOST_LABELS, Scene
from dygraph.plots.style import NO_FONT, Unsized, blank_axes, data_uri
from dygraph.report.facts import group_facts, sample_facts, sign_notes
from dygraph.report.links import differences_in_words, findings
from dygraph.report.summary import TextTable, difference_rows, edge_rows
from dygraph.report.templates import fill
from dygraph.report.words import certainty
from dygraph.results.groups import Comparison
from dygraph.results.result import Result

_MOST_ROWS = 6
_MOST_SENTENCES = 3


def result_html(result: Result) -> str:
    edges = result._evidence
    ends = zip(edges["source"], edges["target"], strict=True)
    meanings = result._details.meanings
    sized = edges.assign(size=[meanings.size(*edge, result.graph.edges[edge]) for edge in ends])
    largest = sized.sort_values("size", ascending=False, kind="stable").head(_MOST_ROWS)
    return _card(
        sample_facts(result) | {"Graph": certainty(result)},
        _figure(result.graph, lambda: plot_graph(result, ax=blank_axes())),
        cautions=of_kind(result.notes, "caution"),
        caption="The largest links",
        rows=edge_rows(largest, result._shorts),
        sentences=[finding["text"] for finding in findings(result)[:_MOST_SENTENCES]],
        footnotes=sign_notes(result.notes),
    )


def comparison_html(comparison: Comparison) -> str:
    graph = next(iter(comparison.results.values())).graph
    return _card(
        group_facts(comparison),
        _figure(graph, lambda: plot_groups(comparison, Unsized(layout="constrained"))[0]),
        cautions=of_kind(comparison.notes, "caution"),
        caption="The pairs that are likeliest to differ",
        rows=difference_rows(comparison, _MOST_ROWS)[: 1 + _MOST_ROWS],
        sentences=differences_in_words(comparison)[:_MOST_SENTENCES],
        footnotes=sign_notes(comparison.notes),
    )


def model_html(
    graph: nx.Graph, facts: Mapping[str, str], shorts: dict[Name, str] | None = None
) -> str:
    """`graph` joins the variables that share a term, and `facts` are labelled lines."""

    def draw() -> Axes:
        scene = Scene.of(graph, graph)
        return draw_scene(replace(scene, shorts=shorts or scene.shorts), graph, None, blank_axes())

    return _card(facts, _figure(graph, draw))


def _figure(graph: nx.Graph, draw: Callable[[], Axes]) -> str | None:
    """None for a graph too large to name its nodes, which would also keep the reader waiting."""
    if len(graph) > MOST_LABELS:
        return None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", NO_FONT)  # the browser brings its own
        return data_uri(draw())


def _card(
    facts: Mapping[str, str],
    figure: str | None,
    *,
    cautions: Sequence[str] = (),
    caption: str = "",
    rows: TextTable | None = None,
    sentences: Sequence[str] = (),
    footnotes: Sequence[str] = (),
) -> str:
    return fill(
        "notebook.html",
        facts=facts,
        figure=figure,
        cautions=cautions,
        caption=caption,
        rows=rows or [],
        sentences=sentences,
        footnotes=footnotes,
    )
