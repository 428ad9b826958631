"""Fill the report's template."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.axes import Axes

from dygraph._runtime import VERSION
from dygraph.learn.record import Record
from dygraph.plots import plot_confusion, plot_graph, plot_support
from dygraph.plots.style import blank_axes, image_bytes
from dygraph.report.scored import Scored, most_errors, plot_by_alpha
from dygraph.scoring.scores import COUNTS, RATIOS, show_ratio
from dygraph.writers.names import display_names
from dygraph.writers.summary import edge_rows, facts
from dygraph.writers.text import printable

_MOST_ROWS = 300


def _embedded(ax: Axes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(image_bytes(ax, "svg")).decode()


def render(result: Record, comparison: Scored | None, title: str) -> bytes:
    reference = None if comparison is None else comparison.reference
    edges = result.edges
    rows = edge_rows(edges.head(_MOST_ROWS), display_names(result, 60))
    if reference is not None:
        verdicts = (
            reference.has_edge(a, b) for a, b in zip(edges["source"], edges["target"], strict=True)
        )
        for row, verdict in zip(
            rows, ["in reference", *("yes" if v else "no" for v in verdicts)], strict=False
        ):
            row.append(verdict)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"ratio": show_ratio, "text": printable, "number": "{:,.12g}".format}
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.render(
        title=title,
        version=VERSION,
        result=result,
        facts=facts(result),
        variables=result.variables.head(_MOST_ROWS).to_dict("records"),
        graph=_embedded(plot_graph(result, reference=reference, ax=blank_axes())),
        support=_embedded(plot_support(result, ax=blank_axes())),
        edge_rows=rows,
        edge_count=len(edges),
        scored=None if comparison is None else _scored(result, comparison),
        counts=COUNTS,
        ratios=RATIOS,
    )
    return page.encode()


def _scored(result: Record, comparison: Scored) -> dict[str, Any]:
    whole, marginal, by_alpha = comparison.whole, comparison.marginal, comparison.by_alpha
    scores = {"Whole graph": whole}
    if result.settings["refine"]:
        scores["Merged graph, before refinement"] = comparison.merged
    missed = [edge for edge in comparison.reference.edges if not result.graph.has_edge(*edge)]
    scored: dict[str, Any] = {"scores": scores, "missed": missed, "marginal": marginal}
    scored["confusions"] = [(whole.scope, _embedded(plot_confusion(whole, ax=blank_axes())))]
    if marginal is not None and by_alpha is not None:
        scores["Marginal graphs"] = marginal
        scored["confusions"].append(
            (marginal.scope, _embedded(plot_confusion(marginal, ax=blank_axes())))
        )
        scored["subsets"] = most_errors(marginal.per_subset).to_dict("records")
        scored["pairs"] = most_errors(marginal.per_pair).to_dict("records")
        scored["alphas"] = {
            name: _embedded(plot_by_alpha(rows, result.settings["alpha"]))
            for name, rows in by_alpha.groupby("graph")
        }
    return scored
