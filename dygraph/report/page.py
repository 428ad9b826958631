"""Fill the report's template."""

from __future__ import annotations

import base64
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.axes import Axes

from dygraph._runtime import VERSION
from dygraph.learn.groups import GroupRecord
from dygraph.learn.record import Record
from dygraph.plots import plot_associations, plot_confusion, plot_graph, plot_support, plot_verdicts
from dygraph.plots.graph import plot_groups
from dygraph.plots.style import Unsized, blank_axes, image_bytes
from dygraph.report.network import LEAST_PROBABILITY, network_elements
from dygraph.report.scored import Scored, most_errors, plot_by_alpha
from dygraph.report.words import certainty, methods, strongest_links
from dygraph.scoring.scores import COUNTS, RATIOS, show_ratio
from dygraph.writers.names import display_names
from dygraph.writers.summary import difference_rows, edge_rows, facts, group_facts
from dygraph.writers.text import printable

_MOST_ROWS = 2000


def _embedded(ax: Axes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(image_bytes(ax, "svg")).decode()


def _fill(template: str, title: str, **values: Any) -> bytes:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"ratio": show_ratio, "text": printable, "number": "{:,.12g}".format}
    environment.filters["figure"] = lambda value: "" if value != value else f"{value:.2f}"
    return (
        environment.get_template(template).render(title=title, version=VERSION, **values).encode()
    )


def _about(result: Record) -> dict[str, Any]:
    """What both kinds of page say about the data and the method."""
    variables = result.variables.head(_MOST_ROWS).to_dict("records")
    for row in variables:
        if row["kind"] != "unordered" and row["scores"] is not None:
            row["levels"] = [row["levels"][at] for at in np.argsort(row["scores"], kind="stable")]
    return {
        "result": result,
        "variables": variables,
        "others": result._roles,
        "methods": methods(result),
    }


def render(result: Record, comparison: Scored | None, title: str) -> bytes:
    reference = None if comparison is None else comparison.reference
    edges, weighed = result.edges, result.probability is not None
    if weighed:
        edges = edges.iloc[
            np.argsort(
                -edges["association"].abs().fillna(edges["strength"]).to_numpy(), kind="stable"
            )
        ]
    shown, names = edges.head(_MOST_ROWS), display_names(result, 60)
    head, *rows = edge_rows(shown, names)
    place, ends = (
        {name: at for at, name in enumerate(names)},
        list(zip(shown["source"], shown["target"], strict=True)),
    )
    if reference is not None:
        head.append("in reference")
        rows = [
            [*row, "yes" if reference.has_edge(*pair) else "no"]
            for row, pair in zip(rows, ends, strict=True)
        ]
    chances = shown["probability"] if weighed else [1.0] * len(rows)
    plots: list[Any] = [plot_associations, plot_verdicts] if weighed else [plot_support]
    return _fill(
        "page.html",
        title,
        **_about(result),
        weighed=weighed,
        facts=facts(result),
        certainty=certainty(result),
        strongest=strongest_links(result),
        network=network_elements(result, reference),
        least=LEAST_PROBABILITY,
        graph=_embedded(plot_graph(result, reference=reference, ax=blank_axes())),
        figures=[_embedded(plot(result, ax=blank_axes())) for plot in plots],
        edge_head=head,
        edge_rows=[
            (place[a], place[b], chance, row)
            for (a, b), chance, row in zip(ends, chances, rows, strict=True)
        ],
        edge_count=len(edges),
        nodes=list(zip(names.values(), result.nodes.to_dict("records"), strict=True)),
        scored=None if comparison is None else _scored(result, comparison),
        counts=COUNTS,
        ratios=RATIOS,
    )


def render_groups(comparison: GroupRecord, title: str) -> bytes:
    first, *_ = comparison.results.values()
    rows = sum(own.info["rows"] for own in comparison.results.values())
    info = {
        key: sum(own.info[key] for own in comparison.results.values())
        for key in ("effective_rows", "complete_rows")
    }
    variables = first.variables.assign(
        missing=sum(own.variables["missing"] for own in comparison.results.values())
    )
    return _fill(
        "groups.html",
        title,
        **_about(
            replace(
                first,
                info=first.info | info | {"rows": rows},
                variables=variables,
                notes=comparison.notes,
            )
        ),
        facts=group_facts(comparison),
        groups=list(comparison.results),
        rows=difference_rows(comparison, 20, 60),
        graph=_embedded(plot_groups(comparison, Unsized(layout="constrained"))[0]),
    )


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
