"""A result in sentences: what is undecided, and how it was found."""

from __future__ import annotations

from dygraph.core import VERSION
from dygraph.core.text import counted
from dygraph.errors import listing
from dygraph.report.facts import (
    detection,
    expected_false,
    response_style,
    sampling_design,
    screened_rows,
    undecided_edges,
    verdict_counts,
)
from dygraph.results.result import Result


def certainty(result: Result) -> str:
    text = (
        f"Among {counted(len(result.graph), 'variable')} in {counted(result.info['rows'], 'row')}, "
        f"the graph has {counted(result.graph.number_of_edges(), 'link')}"
    )
    if result.probability is None:
        return f"{text}. A missing link may be too weak for these data to show."
    if result.graph.edges:
        false = expected_false(result)
        doubtful = "fewer than one" if false < 1 else f"about {false:,.0f}"
        text += f", of which {doubtful} may be false"
    counts = verdict_counts(result)
    pairs = sum(counts.values())
    undecided = counts["undecided"]
    doubt = "a weak link from none"
    if negligible := result.settings["negligible"]:
        doubt = f"whether the link is larger than {negligible:g}"
    if drawn := len(undecided_edges(result)):
        doubt += f". The graph includes {drawn:,} of them"
    power = f" In this sample, {sizes}." if (sizes := detection(result)) else ""
    return (
        f"{text}. Of all {counted(pairs, 'pair')}, {counts['present']:,} are present, "
        f"{counts['absent']:,} absent, and {undecided:,} ({undecided / pairs:.0%}) "
        f"undecided: for those, the data cannot tell {doubt}.{power}"
    )


def methods(result: Result) -> list[str]:
    settings = result.settings
    info = result.info
    sentences = [
        f"The graph was estimated with dygraph {VERSION} from "
        f"{counted(info['rows'], 'observation')} of {counted(len(result.graph), 'variable')}.",
        f"Marginal tables of up to {info['k']} variables were screened with the normal "
        "approximation to the log-linear posterior of Johndrow and Bhattacharya "
        f"(prior {settings['prior']}), keeping terms by the penalized credible region of "
        f"Bondell and Reich (2012; alpha = {settings['alpha']:g}).",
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
            "with ordered levels entering through scores as in Goodman's (1979) association "
            "models.",
            "Inclusion probabilities came from a spike-and-slab prior (George and McCulloch, "
            "1993) on the normal approximation to that fit, with the prior's shares estimated "
            "from the data.",
            f"A pair was joined {rule}, and called present or absent at a Bayes factor of 3.",
            *_size_sentences(result),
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
    if settings["negligible"]:
        sentences.append(f"A link counted only if its size exceeded {settings['negligible']:g}.")
    sentences += _sample_sentences(result)
    if settings["bootstrap"]:
        sentences.append(
            f"Stability is the share of {settings['bootstrap']:,} bootstrap resamples with "
            "the link."
        )
    return sentences


def _size_sentences(result: Result) -> list[str]:
    sentences = []
    if "association_error" in result._details.by_pair:
        sentences.append(
            "Sizes are posterior means of partial correlations, with 95% intervals, under a prior "
            "without a spike that was estimated from all pairs."
        )
    if style := response_style(result):
        sentences.append(
            f"Response style was held fixed: {style}. Its size is the correlation of that habit in "
            "one answer with the habit in the person's other answers, all else being equal."
        )
    return sentences


def _sample_sentences(result: Result) -> list[str]:
    info = result.info
    sentences = []
    if screened := screened_rows(result):
        sentences.append(f"Screening removed {screened} beforehand.")
    if design := sampling_design(result):
        sentences.append(f"The rows were treated as a sample from {design}.")
    roles = result._details.roles
    adjusted = [
        name for name in roles if roles[name][0] == "adjusted" or name in result.settings["adjust"]
    ]
    if adjusted:
        sentences.append(
            f"All links were adjusted for {listing(adjusted)}, with effects for each level."
        )
    if info.get("clusters", 0) != 0 and result.settings["clusters"] not in adjusted:
        sentences.append("The links mix those within clusters and those between them.")
    if result.settings["weights"] is not None:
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
    return sentences
