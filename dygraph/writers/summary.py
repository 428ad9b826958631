"""A result in words."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from dygraph.learn.groups import GroupRecord
from dygraph.learn.record import VERDICTS, Record
from dygraph.writers.names import display_names, short_names
from dygraph.writers.text import WIDTH, align, counted, printable, width

EDGE_COLUMNS = {
    "probability": ("prob.", "{:.2f}"),
    "association": ("assoc.", "{:+.2f}"),
    "interval": ("95% interval", "{}"),
    "form": ("form", "{}"),
    "support": ("support", "{:.2f}"),
    "log_bayes_factor": ("log BF", "{:,.1f}"),
    "strength": ("strength", "{:.2f}"),
    "log_odds_ratio": ("log OR", "{:+.2f}"),
    "stability": ("stability", "{:.2f}"),
}


def facts(result: Record) -> dict[str, str]:
    """The run in a few labelled lines."""
    info, settings = result.info, result.settings
    lines = {
        "Data": f"{counted(info['rows'], 'row')} used, {counted(len(result.graph), 'variable')}"
    }
    if settings["weights"] is not None:
        lines["Weights"] = (
            f"{settings['weights']}: an effective sample size of {info['effective_rows']:,.0f}"
        )
    if aside := [name for name, (role, _) in result._roles.items() if role == "set aside"]:
        more = f" and {len(aside) - 8:,} more" * (len(aside) > 8)
        lines["Set aside"] = ", ".join(short_names(aside[:8], 24)) + more
    if info["dropped_rows"]:
        lines["Missing"] = f"{counted(info['dropped_rows'], 'incomplete row')} dropped"
    elif info["complete_rows"] < info["rows"]:
        lines["Missing"] = (
            f"{counted(info['complete_rows'], 'row')} complete; "
            "each table and comparison uses the rows complete for its own variables"
        )
    lines["Search"] = (
        f"{info['search']}, k = {info['k']}: {counted(info['visited'], 'subset')} visited"
    )
    if info["search"] == "neighbours":
        lines["Search"] += f" (all pairs, then tables of up to {info['max_cells']:,} cells)"
    if info["skipped"]:
        lines["Search"] += f", {info['skipped']:,} skipped as too large or empty"
    prior = settings["prior"] if isinstance(settings["prior"], str) else f"{settings['prior']:g}"
    lines["Selection"] = f"alpha = {settings['alpha']:g}, prior = {prior}"
    merged, final = result.merged_graph, result.graph
    lines["Merge"] = f"rule {settings['merge']!r}: {counted(merged.number_of_edges(), 'edge')}"
    if (pairs := result.pairs) is not None:
        lines["Refinement"] = counted(info.get("refined_edges", 0), "edge")
        rule = (
            "likelier than not" if settings["fdr"] is None else f"at an FDR of {settings['fdr']:g}"
        )
        false = sum(1 - own for *_, own in final.edges(data="probability"))
        lines["Weighing"] = (
            f"{counted(final.number_of_edges(), 'edge')} {rule}; {false:,.1f} expected to be false"
        )
        verdicts = pairs["verdict"].value_counts()
        lines["Pairs"] = ", ".join(f"{verdicts.get(own, 0):,} {own}" for own in VERDICTS[::-1])
        kinds = result.variables["kind"].value_counts().sort_index()
        lines["Data"] += f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds.items())})"
    elif settings["refine"]:
        kept = sum(merged.has_edge(*edge) for edge in final.edges)
        lines["Refinement"] = (
            f"{final.number_of_edges() - kept:,} added, "
            f"{merged.number_of_edges() - kept:,} removed: "
            f"{counted(final.number_of_edges(), 'edge')}"
        )
    if settings["bootstrap"]:
        lines["Bootstrap"] = (
            f"{counted(settings['bootstrap'], 'resample')}, seed {settings['random_state']}"
        )
    if isolated := [name for node, name in display_names(result, 40).items() if not final[node]]:
        more = f" and {len(isolated) - 20:,} more" if len(isolated) > 20 else ""
        lines["Isolated"] = ", ".join(isolated[:20]) + more
    return lines


def edge_rows(edges: pd.DataFrame, names: Mapping[Any, str]) -> list[list[str]]:
    """The edge table as text, headings first. A column with no values is left out."""
    if "form" in edges:
        ends = zip(edges["association_low"], edges["association_high"], strict=True)
        intervals = [
            None if math.isnan(low) else f"{low:+.2f} to {high:+.2f}" for low, high in ends
        ]
        edges = edges.assign(interval=intervals).drop(columns=["support", "log_odds_ratio"])
        edges["strength"] = edges.get("strength", edges["association"] * math.nan).where(
            (edges["form"] != "trend") | edges["association"].isna()
        )
    shown = [name for name in EDGE_COLUMNS if name in edges and edges[name].notna().any()]
    rows = [["source", "target", *(EDGE_COLUMNS[name][0] for name in shown)]]
    for edge in edges.to_dict("records"):
        values = ("" if pd.isna(edge[n]) else EDGE_COLUMNS[n][1].format(edge[n]) for n in shown)
        rows.append([names[edge["source"]], names[edge["target"]], *values])
    return rows


def _edge_table(result: Record, edges: pd.DataFrame) -> str:
    """Names get the room that the figures leave, and long ones push out the lesser figures."""
    longest = max(map(width, display_names(result, 28).values()))
    for dropped in ([], ["log_bayes_factor"], ["log_bayes_factor", "strength"]):
        kept = edges.drop(columns=dropped if "form" in edges else [])
        figures = align([row[2:] for row in edge_rows(kept, defaultdict(str))], 0)
        room = (WIDTH - 4 - max(map(len, figures.splitlines()))) // 2
        if room >= longest:
            break
    return align(edge_rows(kept, display_names(result, room)), 2)


def summarize(result: Record, max_edges: int | None) -> str:
    lines = _labelled_lines(facts(result))
    edges = result.edges
    shown = edges.iloc[:max_edges]
    lines += ["", _edge_table(result, shown) if len(edges) else "No edges."]
    if len(shown) < len(edges):
        lines.append(f"... and {len(edges) - len(shown):,} more, in the edge table")
    return "\n".join(lines)


def difference_rows(comparison: GroupRecord, most: int, room: int) -> list[list[str]]:
    """Those that differ, and the next likeliest up to `most`, as text with headings first."""
    table, names = (
        comparison.differences,
        display_names(next(iter(comparison.results.values())), room),
    )
    groups = dict(zip(comparison.results, short_names(list(comparison.results), 10), strict=True))
    several = len(groups) > 2
    rows = [["source", "target", "prob.", "difference", "95% interval", *["between"] * several]]
    for own in table.head(max(most, (table["probability"] > 0.5).sum())).itertuples():
        sizes = [
            f"{own.difference:+.2f}",
            f"{own.difference_low:+.2f} to {own.difference_high:+.2f}",
        ]
        sizes += [f"{groups[own.to_group]} - {groups[own.from_group]}"] * several
        rows.append(
            [
                names[own.source],
                names[own.target],
                f"{own.probability:.2f}",
                *("" if math.isnan(own.difference) else text for text in sizes),
            ]
        )
    return rows


def group_facts(comparison: GroupRecord) -> dict[str, str]:
    groups = [
        f"{level} ({counted(own.info['rows'], 'row')}, {counted(len(own.graph.edges), 'edge')})"
        for level, own in comparison.results.items()
    ]
    differing, levels = (
        (comparison.differences["probability"] > 0.5).sum(),
        list(comparison.results),
    )
    direction = (
        f"{levels[1]} less {levels[0]}"
        if len(levels) == 2
        else "between the two groups that differ most clearly"
    )
    return {
        "Groups": f"by {comparison.group}: {', '.join(groups)}",
        "Links": f"{differing:,} of {counted(len(comparison.differences), 'pair')} likelier "
        "to differ than not",
        "Differences": f"in log odds ratios, {direction}",
    }


def summarize_groups(comparison: GroupRecord) -> str:
    rows = difference_rows(comparison, 5, 30 if len(comparison.results) == 2 else 17)
    return "\n".join([*_labelled_lines(group_facts(comparison)), "", align(rows, 2)])


def _labelled_lines(lines: dict[str, str]) -> list[str]:
    return [
        textwrap.fill(
            printable(text), WIDTH, initial_indent=f"{label:<12}", subsequent_indent=" " * 12
        )
        for label, text in lines.items()
    ]
