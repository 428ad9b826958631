"""Why a pair is joined or not, from what any result holds, with or without its data."""

from __future__ import annotations

import math

import networkx as nx

from dygraph.core.types import Name
from dygraph.results.decisions.posterior import VERDICTS
from dygraph.results.explain import Explanation, verdict_line
from dygraph.results.result import Result
from dygraph.results.sizes.pairs import interval

REASONS = {
    "absent": "With all other variables held fixed, the data count against a link.",
    "undecided": "With all other variables held fixed, the data cannot tell a weak link from none.",
    "present": "They depend on each other even with all other variables held fixed.",
    "required": "The link was required, whatever the data say.",
}
FORBIDDEN = "The link was forbidden, so it was not weighed."


def explain_stored(result: Result, first: Name, second: Name) -> Explanation:
    graph = result.graph
    joined = graph.has_edge(first, second)
    settings = result.settings
    lines = [verdict_line(first, second, joined, settings["required"], settings["forbidden"])]
    support = float(result.support.at[first, second])
    lines.append(f"Selection joined them in {support:.0%} of the visited tables with both.")
    probability = None
    if result.probability is not None:
        probability = float(result.probability.at[first, second])
        lines += _by_verdict(result, first, second, probability)
    common = [result._shorts[name] for name in nx.common_neighbors(graph, first, second)]
    if common and not joined:
        lines.append(f"Both are linked to {', '.join(sorted(common))}.")
    log_bayes_factor = graph.edges[first, second].get("log_bayes_factor") if joined else None
    return Explanation(joined, "\n".join(lines), support, None, log_bayes_factor, None, probability)


def _by_verdict(result: Result, first: Name, second: Name, probability: float) -> list[str]:
    names = list(result.graph)
    cell = names.index(first), names.index(second)
    by_pair = result._details.by_pair
    verdict = VERDICTS[by_pair["verdict"][cell] + 1]
    lines = [f"Its probability is {probability:.2f}, and the verdict is {verdict}."]
    if not any({first, second} == set(pair) for pair in result.settings["forbidden"]):
        lines.append(REASONS[verdict])
    association = by_pair["association"][cell]
    if not math.isnan(association):
        size = f"The pair has an association of {association:+.2f}"
        if "association_error" in by_pair:
            low, high = interval(association, by_pair["association_error"][cell])
            size += f" (95% interval {low:+.2f} to {high:+.2f})"
        lines.append(f"{size}.")
    return lines
