"""What the user should know about the data and the run, said as notices."""

from __future__ import annotations

import math

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.dataset import Dataset
from dygraph.core.limits import SCALE_POINTS
from dygraph.errors import (
    DygraphError,
    argument,
    caution,
    examples,
    footnote,
    listing,
    notify,
    option,
    plural,
)
from dygraph.results.run import Structure
from dygraph.survey.answers.filters import find_filters
from dygraph.survey.codebook.entries import ALWAYS
from dygraph.survey.order.notices import high_levels_line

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


def report_caveats(structure: Structure, has_codebook: bool = False) -> None:
    _report_overruled(structure, has_codebook)
    _report_skipped(structure)
    _report_missing(structure.data, structure.settings.refine)
    _report_derived(structure)
    _report_density(structure)
    _report_high_levels(structure)


def _report_overruled(structure: Structure, has_codebook: bool) -> None:
    """A few whole numbers may well be mere codes. They get a notice if a codebook may say not."""
    data = structure.data
    if structure.weighing is None:
        return
    names = []
    for at, name in enumerate(data.names):
        if name not in data.orders or structure.weighing.signed[at] or data.has_fixed_scores(at):
            continue
        has_words = any(isinstance(level, str) for level in data.orders[name].levels)
        if has_codebook or has_words or data.sizes[at] > SCALE_POINTS:
            names.append(name)
    if names:
        caution(
            f"{plural(len(names), 'variable')} will have no signs: the links of "
            f"{listing(names, 3)} do not follow the order. To keep it, write {ALWAYS!r} under "
            f"ordered in the codebook, or list the levels in {argument('ordered')}"
        )


def _report_skipped(structure: Structure) -> None:
    """If we chose the search and refinement follows, the tables only gave it a start."""
    data = structure.data
    plan = structure.plan
    only_a_start = structure.settings.search == "auto" and structure.settings.refine
    if only_a_start or not structure.tally.skipped:
        return
    causes = []
    if plan.search == "exhaustive" and np.prod(data.sizes[-plan.k :], dtype=float) > plan.max_cells:
        largest = listing(data.names[: -plan.k - 1 : -1])
        causes.append(f"more than {plan.max_cells:,} cells (the largest is of {largest})")
    if data.has_missing.any() or not causes:
        causes.append("no complete row")
    caution(
        f"tables with {' or '.join(causes)} are skipped: {structure.tally.skipped:,}; a pair left "
        "without one is judged on smaller subsets where possible"
    )


def _report_missing(data: Coded, refined: bool) -> None:
    sparse = [data.names[at] for at in np.flatnonzero(data.observed < data.total / 2)]
    filters = find_filters(data)
    say = notify
    effect = "their edges describe those who answered"
    if not refined:
        say = caution
        effect = f"their tables can hide other edges, so compare with {option('exclude')}"
    if filters:
        pairs = [
            f"{examples([name])} by {examples([chooser])}" for name, chooser in filters.items()
        ]
        rest = f" and {len(pairs) - 2:,} more (see dygraph inspect)" if len(pairs) > 2 else ""
        say(
            f"for {plural(len(filters), 'question')} only some people were chosen; {effect}: "
            f"{', '.join(pairs[:2])}{rest}"
        )
    if sparse:
        say(
            f"over half the values are missing in {plural(len(sparse), 'variable')}; {effect}: "
            f"{examples(sparse)}"
        )


def _report_derived(structure: Structure) -> None:
    data = structure.data
    sources = {} if structure.stepwise is None else structure.stepwise.sources
    copies = []
    derived = []
    for at, origins in sorted(sources.items()):
        if data.sizes[origins].tolist() == [data.sizes[at]]:
            copies.append((data.names[at], data.names[origins[0]]))
        else:
            named = listing((data.names[source] for source in origins), 3)
            derived.append(f"{examples([data.names[at]])} from {named}")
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


def _report_density(structure: Structure) -> None:
    variables = len(structure.data.names)
    pairs = math.comb(variables, 2)
    joined = int(structure.adjacency.sum()) // 2
    applies = structure.settings.weigh and not structure.settings.negligible
    if applies and variables > _HANDFUL and joined > pairs / 2:
        notify(
            f"{joined:,} of the {pairs:,} pairs are joined, since even tiny links count; to keep "
            f"those that are large enough to matter, pass {option('negligible', 0.05)}"
        )


def _report_high_levels(structure: Structure) -> None:
    """Variables that have edges, and many answers, are named first."""
    data = structure.data
    if structure.weighing is None:
        return
    isolated = ~structure.adjacency.any(axis=0)
    names = [data.names[at] for at in np.lexsort((-data.observed, isolated))]
    if line := high_levels_line({name: data.orders[name] for name in names if name in data.orders}):
        footnote(line)
