"""What the page of a result, and that of a comparison, hold."""

from __future__ import annotations

import base64
import codecs
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.text import counted, printable
from dygraph.core.types import Pair
from dygraph.errors import of_kind
from dygraph.io.formats import spreadsheet_csv
from dygraph.plots import (
    plot_associations,
    plot_centrality,
    plot_confusion,
    plot_odds_ratios,
    plot_support,
    plot_verdicts,
)
from dygraph.plots.graph import draw_scene, group_panels, plot_groups
from dygraph.plots.scene import Scene, with_edges_of
from dygraph.plots.style import Unsized, blank_axes, data_uri
from dygraph.report.facts import facts, group_facts, sign_notes, verdict_counts
from dygraph.report.links import differences_in_words, findings, links_in_words
from dygraph.report.network import LEAST_PROBABILITY, network_elements
from dygraph.report.outcome import outcome_text
from dygraph.report.pairs import pairs_for_page
from dygraph.report.scored import Scored, most_errors, plot_by_alpha, with_errors
from dygraph.report.summary import TextTable, difference_rows, edge_rows
from dygraph.report.templates import fill
from dygraph.report.words import certainty, methods
from dygraph.results.groups import Comparison
from dygraph.results.result import Result
from dygraph.scoring.scores import COUNTS, RATIOS, Scores, show_ratio

_MOST_ROWS = 2000
_SUMMED_OVER_GROUPS = ("rows", "effective_rows", "complete_rows")


def render(result: Result, scored: Scored | None, title: str) -> bytes:
    reference = None if scored is None else scored.reference
    has_probabilities = result.probability is not None
    scene = Scene.of(result, with_edges_of(result.graph, reference))
    plots: dict[str, Any] = {"pairs": plot_support}
    if has_probabilities:
        plots = {"sizes": plot_associations, "pairs": plot_verdicts, "centrality": plot_centrality}
    listed = _largest_edges(result)
    odds = outcome_text(result)
    page = fill(
        "page.html",
        title=title,
        **_about(result),
        has_probabilities=has_probabilities,
        facts=facts(result),
        certainty=certainty(result),
        every_pair=pairs_for_page(result),
        undecided=verdict_counts(result)["undecided"] if has_probabilities else 0,
        strongest=findings(result),
        odds=odds,
        forest=data_uri(plot_odds_ratios(odds.table, ax=blank_axes())) if odds else None,
        in_words=links_in_words(result, zip(listed["source"], listed["target"], strict=True)),
        network=network_elements(result, scene, reference),
        least=LEAST_PROBABILITY,
        graph=data_uri(draw_scene(scene, result.graph, reference, blank_axes())),
        figures={name: data_uri(plot(result, ax=blank_axes())) for name, plot in plots.items()},
        links=_link_table(result, listed, reference),
        for_excel=_for_excel(result),
        nodes=list(zip(result.variables["short"], result.nodes.to_dict("records"), strict=True)),
        measured={name for name, values in result.nodes.items() if values.notna().any()},
        scored=None if scored is None else _scores(result, scored),
        counts=COUNTS,
        ratios=RATIOS,
    )
    return page.encode()


def _for_excel(result: Result) -> str:
    """edges.csv in base 64, led by the mark that Excel needs to read UTF-8.

    The file itself has no mark, which some programs would take for part of the first heading.
    """
    if len(result.edges) > _MOST_ROWS:
        return ""
    return base64.b64encode(codecs.BOM_UTF8 + spreadsheet_csv(result.edges)).decode()


def render_groups(comparison: Comparison, title: str) -> bytes:
    page = fill(
        "groups.html",
        title=title,
        **_about(_all_groups(comparison)),
        facts=group_facts(comparison),
        groups=list(comparison.results),
        split=_split(comparison),
        panels=[data_uri(ax) for ax in group_panels(comparison)],
        rows=difference_rows(comparison, 20),
        in_words=differences_in_words(comparison),
        graph=data_uri(plot_groups(comparison, Unsized(layout="constrained"))[0]),
    )
    return page.encode()


def _split(comparison: Comparison) -> str:
    sizes = [
        f"{level} ({counted(result.info['rows'], 'observation')})"
        for level, result in comparison.results.items()
    ]
    return printable(f"The observations were split by {comparison.group} into {', '.join(sizes)}.")


def _about(result: Result) -> dict[str, Any]:
    """What both kinds of page say about the data and the method."""
    variables = result.variables.head(_MOST_ROWS).to_dict("records")
    for row in variables:  # older files have the levels in the data's order
        rising = result._details.meanings.levels.get(row["variable"])
        if rising is None and row["kind"] != "unordered" and row["scores"] is not None:
            by_score = np.argsort(row["scores"], kind="stable")
            rising = tuple(row["levels"][level] for level in by_score)
        if rising is not None and len(rising) == len(row["levels"]):
            row["levels"] = rising
    return {
        "result": result,
        "cautions": of_kind(result.notes, "caution"),
        "signs": sign_notes(result.notes),
        "notes": of_kind(result.notes, "decision"),
        "variables": variables,
        "others": result._details.roles,
        "methods": methods(result),
    }


def _all_groups(comparison: Comparison) -> Result:
    """The first group's record with the counts of all, to describe the data by."""
    results = list(comparison.results.values())
    first = results[0]
    totals = {key: sum(group.info[key] for group in results) for key in _SUMMED_OVER_GROUPS}
    for key in ("clusters", "strata"):  # groups may share them, so their number is not known
        totals[key] = None if any(group.info.get(key) for group in results) else 0
    missing = sum(group.variables["missing"] for group in results)
    return replace(
        first,
        info=first.info | totals,
        variables=first.variables.assign(missing=missing),
        notes=comparison.notes,
    )


def _largest_edges(result: Result) -> pd.DataFrame:
    edges = result._evidence
    if result.probability is not None:
        sizes = edges["association"].abs().fillna(edges["strength"])
        edges = edges.iloc[np.argsort(-sizes.to_numpy(), kind="stable")]
    return edges.head(_MOST_ROWS)


def _link_table(result: Result, shown: pd.DataFrame, reference: nx.Graph | None) -> dict[str, Any]:
    """Each row knows its variables' positions and its probability."""
    head, *texts = edge_rows(shown, result._shorts)
    if reference is not None:
        head.append("in reference")
    place = {name: position for position, name in enumerate(result.graph)}
    rows = []
    for edge, cells in zip(shown.to_dict("records"), texts, strict=True):
        source = edge["source"]
        target = edge["target"]
        if reference is not None:
            cells.append("yes" if reference.has_edge(source, target) else "no")
        rows.append((place[source], place[target], edge.get("probability", 1.0), cells))
    return {"head": head, "rows": rows, "count": result.graph.number_of_edges()}


def _scores(result: Result, scored: Scored) -> dict[str, Any]:
    marginal = scored.marginal
    scores = {"Whole graph": scored.whole}
    if result.settings["refine"]:
        scores["Merged graph, before refinement"] = scored.merged
    confusions = [scored.whole]
    values: dict[str, Any] = {}
    if marginal is not None and scored.by_alpha is not None:
        scores["Marginal graphs"] = marginal
        confusions.append(marginal)
        values["subsets"] = most_errors(marginal.per_subset).to_dict("records")
        values["pairs"] = most_errors(marginal.per_pair).to_dict("records")
        values["wrong_subsets"] = len(with_errors(marginal.per_subset))
        values["wrong_pairs"] = len(with_errors(marginal.per_pair))
        values["alphas"] = {
            name: data_uri(plot_by_alpha(rows, result.settings["alpha"]))
            for name, rows in scored.by_alpha.groupby("graph")
        }
    return values | {
        "scores": scores,
        "marginal": marginal,
        "shorts": result._shorts,
        "headline": _headline(scored.whole),
        "errors": {
            "False links": _pair_rows(result, _lacking(result.graph, scored.reference)),
            "Missed links": _pair_rows(result, _lacking(scored.reference, result.graph)),
        },
        "confusions": [
            (confusion.scope, data_uri(plot_confusion(confusion, ax=blank_axes())))
            for confusion in confusions
        ],
    }


def _headline(scores: Scores) -> str:
    ratios = {"F1": scores.f1, "FDR": scores.fdr, "recall": scores.recall}
    figures = ", ".join(f"{name} {show_ratio(value)}" for name, value in ratios.items())
    return (
        f"{scores.tp:,} links are right, {scores.fp:,} false and {scores.fn:,} missed; {figures}."
    )


def _lacking(graph: nx.Graph, other: nx.Graph) -> list[Pair]:
    """The edges of `graph` that `other` lacks."""
    return [edge for edge in graph.edges if not other.has_edge(*edge)]


def _pair_rows(result: Result, pairs: Iterable[Pair]) -> TextTable:
    """The likeliest first, if there are probabilities."""
    shorts = result._shorts
    probability = result.probability
    if probability is None:
        return [["source", "target"], *sorted([shorts[a], shorts[b]] for a, b in pairs)]
    rows = sorted([shorts[a], shorts[b], f"{probability.at[a, b]:.2f}"] for a, b in pairs)
    return [["source", "target", "prob."], *sorted(rows, key=lambda row: row[2], reverse=True)]
