"""A result or a comparison as tables of text, and those laid out for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping

import pandas as pd

from dygraph.core.names import abbreviated
from dygraph.core.text import WIDTH, align, printable, width
from dygraph.core.types import Name
from dygraph.report.facts import (
    finding_facts,
    group_facts,
    method_facts,
    sign_notes,
    undecided_edges,
    with_doubt,
)
from dygraph.report.outcome import outcome_text
from dygraph.results.decisions.edges import LOWER_BOUND
from dygraph.results.groups import Comparison
from dygraph.results.result import Result

TextTable = list[list[str]]  # a table as text: the headings first, and two names to start each row

_EDGE_FORMATS = {
    "probability": ("prob.", "{:.2f}"),
    "association": ("assoc.", "{:+.2f}"),
    "interval": ("95% interval", "{}"),
    "form": ("form", "{}"),
    "support": ("support", "{:.2f}"),
    "log_bayes_factor": ("log BF", "{:,.1f}"),
    "strength": ("strength", "{:.2f}"),
    "strength_interval": ("95% interval", "{}"),
    "log_odds_ratio": ("log OR", "{:+.2f}"),
    "stability": ("stability", "{:.2f}"),
}


def summarize(result: Result, max_edges: int | None) -> str:
    edges = result._evidence
    shown = edges.iloc[:max_edges]
    lines = _labelled_lines(finding_facts(result))
    lines += _strongest_in_words(result) + _odds_ratio_lines(result)
    lines += ["", _edge_table(shown, result._shorts) if len(edges) else "No edges."]
    if len(shown) < len(edges):
        lines.append(f"... and {len(edges) - len(shown):,} more, in the edge table")
    if len(edges):
        lines += _footnotes(result.notes)
    return "\n".join([*lines, "", *_labelled_lines(method_facts(result))])


def summarize_groups(comparison: Comparison) -> str:
    lines = _labelled_lines(group_facts(comparison))
    lines += ["", _pair_table(difference_rows(comparison, 5))]
    return "\n".join(lines + _footnotes(comparison.notes))


def edge_rows(edges: pd.DataFrame, names: Mapping[Name, str]) -> TextTable:
    """A column with no values is left out."""
    table = _posterior_columns(edges) if "form" in edges else edges
    shown = {
        name: style
        for name, style in _EDGE_FORMATS.items()
        if name in table and table[name].notna().any()
    }
    rows = [["source", "target", *(heading for heading, _ in shown.values())]]
    for edge in table.to_dict("records"):
        figures = [
            "" if pd.isna(edge[name]) else pattern.format(edge[name])
            for name, (_, pattern) in shown.items()
        ]
        if "log_bayes_factor" in shown and edge.get("log_bayes_factor_is") == LOWER_BOUND:
            place = list(shown).index("log_bayes_factor")
            figures[place] = f">{figures[place]}"
        rows.append([names[edge["source"]], names[edge["target"]], *figures])
    return rows


def difference_rows(comparison: Comparison, most: int) -> TextTable:
    """Those that differ, and the next likeliest up to `most`."""
    table = comparison.differences
    names = next(iter(comparison.results.values()))._shorts
    groups = dict(zip(comparison.results, abbreviated(comparison.results, 14), strict=True))
    rows = [["source", "target", "prob.", "difference", "95% interval", "between"]]
    for pair in table.head(max(most, (table["probability"] > 0.5).sum())).itertuples():
        sizes = ["", "", ""]
        if not math.isnan(pair.difference):
            interval = _interval(pair.difference_low, pair.difference_high)
            between = f"{groups[pair.to_group]} - {groups[pair.from_group]}"
            sizes = [f"{pair.difference:+.2f}", interval, between]
        rows.append([names[pair.source], names[pair.target], f"{pair.probability:.2f}", *sizes])
    return rows if len(groups) > 2 else [row[:-1] for row in rows]


def _interval(low: float, high: float) -> str:
    return f"{low:+.2f} to {high:+.2f}"


def _posterior_columns(edges: pd.DataFrame) -> pd.DataFrame:
    """The strength only where the association is not all, and each interval as one column.

    A strength has its interval only if the edge has no sign.
    """
    signed = edges["association"].notna()
    is_plain = signed & (edges["form"] == "trend")
    of_association = map(_interval, edges["association_low"], edges["association_high"])
    of_strength = map("{:.2f} to {:.2f}".format, edges["strength_low"], edges["strength_high"])
    return edges.drop(columns=["support", "log_odds_ratio"]).assign(
        strength=edges["strength"].mask(is_plain),
        interval=pd.Series(of_association, edges.index, object).mask(
            edges["association_low"].isna()
        ),
        strength_interval=pd.Series(of_strength, edges.index, object).mask(
            signed | edges["strength_low"].isna()
        ),
    )


def _edge_table(edges: pd.DataFrame, names: Mapping[Name, str]) -> str:
    """Long names push out the log Bayes factor, which says little beside the probability."""
    rows = edge_rows(edges, names)
    if "probability" in edges and not _fits(align(rows, 2)):
        rows = edge_rows(edges.drop(columns="log_bayes_factor"), names)
    return _pair_table(rows)


def _pair_table(rows: TextTable) -> str:
    """A line for each pair, or two where the names need them."""
    side_by_side = align(rows, 2)
    if _fits(side_by_side):
        return side_by_side
    stacked = []
    for source, target, *figures in rows:
        stacked.append([source, *[""] * len(figures)])
        stacked.append([f"  {target}", *figures])
    return align(stacked, 1)


def _fits(text: str) -> bool:
    return max(map(width, text.splitlines())) <= WIDTH


def _labelled_lines(lines: dict[str, str]) -> list[str]:
    return [
        textwrap.fill(
            printable(text), WIDTH, initial_indent=f"{label:<12}", subsequent_indent=" " * 12
        )
        for label, text in lines.items()
    ]


def _odds_ratio_lines(result: Result) -> list[str]:
    told = outcome_text(result)
    if told is None:
        return []
    table = ["", align(told.rows, told.text_columns)] if len(told.rows) > 1 else []
    notes = [textwrap.fill(printable(note), WIDTH) for note in told.notes]
    return ["", textwrap.fill(told.heading, WIDTH), *table, "", *notes]


def _strongest_in_words(result: Result) -> list[str]:
    strongest = result._strongest(3)
    undecided = undecided_edges(result)
    sentences = [
        with_doubt(sentence, undecided.get(frozenset(ends)))
        for ends in strongest
        if (sentence := result._details.meanings.sentence(*ends))
    ]
    lines = [
        textwrap.fill(printable(sentence), WIDTH, initial_indent="- ", subsequent_indent="  ")
        for sentence in sentences
    ]
    return ["", "The strongest links, in words:", *lines] if lines else []


def _footnotes(notes: tuple[str, ...]) -> list[str]:
    return ["\n" + textwrap.fill(printable(note), WIDTH) for note in sign_notes(notes)]
