"""What the user should know about the data and the run, said as notices."""

from __future__ import annotations

import math

import numpy as np

from dygraph.api.signs import report_high_levels, report_orders
from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING, Dataset
from dygraph.errors import (
    DygraphError,
    argument,
    caution,
    examples,
    listing,
    notify,
    option,
    plural,
)
from dygraph.results.decisions.posterior import PosteriorDecision
from dygraph.results.run import Run
from dygraph.survey.answers.missing import find_filters

_HANDFUL = 8  # variables; a graph of no more can be read however dense it is


def check_variables(data: Dataset) -> None:
    if len(data.names) < 2:
        raise DygraphError(
            f"a graph needs two variables or more; there is only {listing(data.names)}"
        )
    for size, kind in enumerate(("empty", "constant")):
        idle = [
            name
            for name, labels in zip(data.names, data.levels, strict=True)
            if len(labels) == size
        ]
        if idle:
            notify(f"{kind} columns stay as isolated nodes ({len(idle):,}): {examples(idle)}")
    weights = data.people
    if len(weights) > 1 and abs(weights.sum() - 1) < 0.01:
        caution(
            "the counts add up to 1, which is one observation; multiply shares by the sample size"
        )
    elif len(weights) >= 100 and weights.min() > 20 and (weights % 1).any():
        caution(
            f"the weights count as {weights.sum():,.0f} observations; if they are population "
            f"weights, pass them as {argument('weights')}, which uses the effective sample size"
        )


def report_caveats(run: Run, observed: Dataset) -> None:
    report_orders(run)
    _report_skipped(run)
    _report_missing(run.data, run.settings.refine)
    _report_never_together(run)
    _report_clusters(observed, run.data)
    _report_crowded(run)
    _report_derived(run)
    _report_density(run)
    report_high_levels(run)


def _report_skipped(run: Run) -> None:
    """Skipped tables need no notice if an automatic search only starts the stepwise search."""
    data = run.data
    plan = run.plan
    only_a_start = run.settings.search == "auto" and run.settings.refine
    if only_a_start or not run.tally.skipped:
        return
    causes = []
    if plan.search == "exhaustive" and np.prod(data.sizes[-plan.k :], dtype=float) > plan.max_cells:
        largest = listing(data.names[: -plan.k - 1 : -1])
        causes.append(f"more than {plan.max_cells:,} cells (the largest is of {largest})")
    if data.has_missing.any() or not causes:
        causes.append("no complete row")
    caution(
        f"tables with {' or '.join(causes)} are skipped: {run.tally.skipped:,}; a pair left "
        "without one is judged on smaller subsets where possible"
    )


def _report_missing(data: Coded, stepwise: bool) -> None:
    sparse = [data.names[variable] for variable in np.flatnonzero(data.observed < data.total / 2)]
    filters = find_filters(data)
    kind = "decision"
    effect = "their edges describe those who answered"
    if not stepwise:
        kind = "caution"
        effect = f"their tables can hide other edges, so compare with {option('exclude')}"
    if filters:
        pairs = [
            f"{examples([name])} by {examples([chooser])}" for name, chooser in filters.items()
        ]
        rest = f" and {len(pairs) - 2:,} more (see dygraph inspect)" if len(pairs) > 2 else ""
        notify(
            f"for {plural(len(filters), 'question')} only some people were chosen; {effect}: "
            f"{', '.join(pairs[:2])}{rest}",
            kind,
        )
    if sparse:
        notify(
            f"over half the values are missing in {plural(len(sparse), 'variable')}; {effect}: "
            f"{examples(sparse)}",
            kind,
        )


def _report_never_together(run: Run) -> None:
    """Neither can be held fixed while the other's links are weighed."""
    data = run.data
    gappy = np.flatnonzero(data.has_missing & run.adjacency.any(axis=0))
    answered = np.packbits(data.codes[gappy] != MISSING, axis=1)
    doubts = []
    for place, first in enumerate(gappy.tolist()):
        apart = ~(answered[place] & answered[place + 1 :]).any(axis=1)
        for second in gappy[place + 1 :][apart].tolist():
            common = np.flatnonzero(run.adjacency[first] & run.adjacency[second]).tolist()
            if common:
                doubts.append(
                    [[data.names[one] for one in some] for some in ([first, second], common)]
                )
    if doubts:
        pair, neighbours = min(doubts, key=str)
        more = f"; so it is with {plural(len(doubts) - 1, 'more pair')}" if len(doubts) > 1 else ""
        both = examples(sorted(pair, key=str))
        thirds = examples(sorted(neighbours, key=str))
        caution(
            f"no one answered both of {both}, so their own link is unknown, and the link of "
            f"either with {thirds} may really run through the other{more}"
        )


def _report_clusters(observed: Dataset, data: Coded) -> None:
    clusters = observed.origin.column("clusters")
    if observed.clusters is not None and clusters not in observed.adjusted:
        # Within strata, one label may stand for many clusters, and could not be adjusted for.
        remedy = f"; for the links within, pass {option('adjust', clusters)}"
        notify(
            f"the links mix those within each {clusters!r} and those between them"
            + (remedy if observed.strata is None else "")
        )
    if fixed := [data.names[variable] for variable in np.flatnonzero(data.fixed_by_adjusting)]:
        caution(
            f"{plural(len(fixed), 'variable')} can have no links, as {argument('adjust')} leaves "
            f"them nothing that varies: {examples(fixed)}"
        )


def _report_crowded(run: Run) -> None:
    decision = run.decision
    if not isinstance(decision, PosteriorDecision) or decision.posterior is None:
        return
    names = [
        run.data.names[variable] for variable in np.flatnonzero(decision.posterior.held.crowded)
    ]
    if len(names) > 1:
        caution(
            f"{examples(names)} have too many links or levels to be modelled in full, so links "
            "among them are undecided at best; group their levels, or pass some to "
            f"{argument('adjust')}"
        )


def _report_derived(run: Run) -> None:
    data = run.data
    sources = run.decision.sources
    copies = []
    derived = []
    for variable, origins in sorted(sources.items()):
        if data.sizes[origins].tolist() == [data.sizes[variable]]:
            copies.append((data.names[variable], data.names[origins[0]]))
        else:
            named = listing((data.names[source] for source in origins), 3)
            derived.append(f"{examples([data.names[variable]])} from {named}")
    if copies:
        notify(
            f"in {plural(len(copies), 'pair')} the first column repeats the second, and is joined "
            f"to it alone: {listing(copies, 3)}"
        )
    if derived:
        rest = f"; and {len(derived) - 2:,} more (see dygraph inspect)" if len(derived) > 2 else ""
        notify(
            f"derived columns ({len(derived):,}) are joined to their sources alone, so as not to "
            f"hide other edges: {'; '.join(derived[:2])}{rest}"
        )


def _report_density(run: Run) -> None:
    variables = len(run.data.names)
    pairs = math.comb(variables, 2)
    joined = int(run.adjacency.sum()) // 2
    applies = run.settings.weigh and not run.settings.negligible
    if applies and variables > _HANDFUL and joined > pairs / 2:
        notify(
            f"{joined:,} of the {pairs:,} pairs are joined, since even tiny links count; to keep "
            f"those that are large enough to matter, pass {option('negligible', 0.05)}"
        )
