"""A result in sentences: its strongest links, what is undecided, and how it was found."""

from __future__ import annotations

from typing import Any

from dygraph._runtime import VERSION
from dygraph.learn.record import Record
from dygraph.plots.scene import kind_of
from dygraph.weigh.results.variables import edge_size
from dygraph.writers.names import display_names
from dygraph.writers.text import counted, printable

_STRONGEST = 6


def strongest_links(result: Record) -> list[dict[str, str]]:
    """Each with its two names, and what goes with what."""
    names, variables = (
        display_names(result, 70),
        {row.variable: row for row in result.variables.itertuples()},
    )
    edges = sorted(result.graph.edges(data=True), key=lambda edge: -edge_size(edge[2]))
    links = []
    for a, b, values in [
        edge for edge in edges if edge_size(edge[2]) < 0.999 or "form" not in edge[2]
    ][:_STRONGEST]:
        text = "are linked, though not along one direction of their answers"
        if "association" not in values and "form" not in values:
            text = "are linked"
        elif "association" not in values:
            text = "are linked; the link has no sign, as not both are treated as ordered"
        elif kind_of(values).endswith("association"):
            text = (
                f"go together: {_end(variables[a], True)} on the first tends to come with "
                f"{_end(variables[b], values['association'] > 0)} on the second (partial "
                "correlation "
                f"{values['association']:+.2f}, 95% interval {values['association_low']:+.2f} "
                f"to {values['association_high']:+.2f})"
            )
        links.append({"first": names[a], "second": names[b], "text": text})
    return links


def _end(variable: Any, high: bool) -> str:
    level = (max if high else min)(
        zip(variable.scores, map(printable, variable.levels), strict=True)
    )[1]
    return (
        f"\u201c{level}\u201d"
        if variable.kind == "binary"
        else f"a {'higher' if high else 'lower'} answer"
    )


def certainty(result: Record) -> str:
    pairs, edges = result.pairs, result.graph.number_of_edges()
    text = (
        f"Among {counted(len(result.graph), 'variable')} in "
        f"{counted(result.info['rows'], 'row')}, the graph has {counted(edges, 'link')}"
    )
    if pairs is None:
        return f"{text}. A missing link may be too weak for these data to show."
    counts, false = (
        pairs["verdict"].value_counts(),
        sum(1 - own for *_, own in result.graph.edges(data="probability")),
    )
    doubtful = "fewer than one" if false < 1 else f"about {false:,.0f}"
    undecided = counts.get("undecided", 0)
    return (
        f"{text}, of which {doubtful} may be false. Of all {counted(len(pairs), 'pair')}, "
        f"{counts.get('present', 0):,} are present, {counts.get('absent', 0):,} absent, and "
        f"{undecided:,} "
        f"({undecided / len(pairs):.0%}) undecided: for those, the data cannot tell a weak "
        "link from none."
    )


def methods(result: Record) -> list[str]:
    settings, info = result.settings, result.info
    sentences = [
        f"The graph was estimated with dygraph {VERSION} from "
        f"{counted(info['rows'], 'observation')} of {counted(len(result.graph), 'variable')}.",
        f"Marginal tables of up to {info['k']} variables were screened with the normal "
        "approximation to the "
        f"log-linear posterior of Johndrow and Bhattacharya (prior {settings['prior']}), "
        "keeping terms by the "
        f"penalized credible region of Bondell and Reich (2012; alpha = {settings['alpha']:g}).",
    ]
    if settings["refine"]:
        sentences.append(
            "Each variable's neighbours were then refined by a stepwise Bayesian multinomial logit."
        )
    if settings["weigh"]:
        rule = (
            "if its probability exceeded one half"
            if settings["fdr"] is None
            else f"up to an expected false discovery rate of {settings['fdr']:g}"
        )
        sentences += [
            "All candidate links were fitted jointly by pseudo-likelihood (Besag, 1975), "
            "with ordered "
            "levels entering through scores as in Goodman's (1979) association models.",
            "Inclusion probabilities came from a spike-and-slab prior (George and McCulloch, "
            "1993) on "
            "the normal approximation to that fit, with the prior's shares estimated from "
            "the data.",
            f"A pair was joined {rule}, and called present or absent at a Bayes factor of 3.",
            "Communities are those of the Louvain method (Blondel et al., 2008).",
        ]
    if settings["edge_penalty"]:
        sentences.append(
            f"The log Bayes factor that a link needed was moved by {settings['edge_penalty']:+g}."
        )
    if settings["required"] or settings["forbidden"]:
        sentences.append(
            f"{counted(len(settings['required']), 'pair')} were required and "
            f"{len(settings['forbidden'])} forbidden beforehand."
        )
    if settings["weights"] is not None:
        sentences.append(
            "Sampling weights were scaled to Kish's effective sample size of "
            f"{info['effective_rows']:,.0f}."
        )
    if info["dropped_rows"]:
        sentences.append(f"{counted(info['dropped_rows'], 'incomplete row')} were left out.")
    elif info["complete_rows"] < info["rows"]:
        sentences.append(
            f"{info['complete_rows']:,.10g} rows were complete; the others contributed the "
            "values that they had."
        )
    if settings["bootstrap"]:
        sentences.append(
            f"Stability is the share of {settings['bootstrap']:,} bootstrap resamples with "
            "the link."
        )
    return sentences
