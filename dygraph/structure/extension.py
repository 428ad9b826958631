"""The method's one loop: fit the model, test what it leaves over, and extend it.

A link is either shared blocks, which the spike and slab selects, or a table of its own.

1. Outline the graph with trends. Where they fail in a sparse graph, search tables from nothing.
2. Select the shared blocks of all other pairs, beside the tables that are held.
3. Test each conditional's residuals, and search further tables beside the shared blocks.
4. If that changes which pairs need tables, go back to 2.

docs/method.md gives the reasons.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags
from dygraph.marginal.search.merge import Constraints
from dygraph.model.contrasts import Contrasts
from dygraph.model.pseudo_likelihood.holding import SharedTerms, holding
from dygraph.model.pseudo_likelihood.score_tests import score_tests
from dygraph.structure.posterior import GraphPosterior
from dygraph.structure.scores import learn_contrasts
from dygraph.structure.spike_slab.candidates import stepwise_strength
from dygraph.structure.spike_slab.posterior import Posterior
from dygraph.structure.spike_slab.selection import Outline, Selection
from dygraph.structure.spike_slab.tuning import FINAL_ROUNDS, RESAMPLE_ROUNDS
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.tables.ends import Searcher
from dygraph.structure.tables.holdings import find_giant
from dygraph.structure.tables.leftovers import Leftovers, design_effects_by_variable, leftovers
from dygraph.structure.tables.links import TableLinks, Weighed
from dygraph.structure.tables.tuning import DECISIVE, MOST_ROUNDS, MOSTLY_IRREGULAR, NEAR_COPY


class Known(NamedTuple):
    """What a resample takes over from its whole sample."""

    contrasts: Contrasts
    tables: TableLinks


def graph_posterior(
    workers: Workers[Coded],
    stepwise: StepwiseGraph,
    constraints: Constraints,
    style: bool,
    known: Known | None = None,
) -> tuple[Contrasts, GraphPosterior | None]:
    """There is no posterior if no pair is free to be joined. Derived variables stay out of it."""
    data = workers.shared
    free = np.array([np.count_nonzero(margin) > 1 for margin in data.margins])
    free[list(stepwise.sources)] = False
    allowed = np.outer(free, free) & ~constraints.forbidden
    np.fill_diagonal(allowed, False)

    with workers.counting("weighing"):
        if known is None:
            contrasts = learn_contrasts(data, allowed.max(axis=0), style, stepwise.adjacency)
        else:
            contrasts = known.contrasts
        if not allowed.any():
            return contrasts, None
        selection = Selection(workers, contrasts, stepwise, allowed, constraints.required & allowed)
        posterior = _extended(selection) if known is None else _resampled(selection, known.tables)
    return posterior.joint.contrasts, posterior


def _extended(selection: Selection) -> GraphPosterior:
    workers = selection.workers
    data = workers.shared
    allowed = selection.allowed

    def outlined(links: TableLinks) -> Outline:
        return selection.outline(selection.holdings(links, links.decisive))

    links = _links_of_giant(selection)
    outline = outlined(links)
    searcher = _searcher(selection, outline)
    suspects = _beyond_trends(selection, outline)
    if suspects.any() and searcher.is_sparse(outline.joint, suspects):
        searched = allowed.max(axis=0) if suspects.mean() > MOSTLY_IRREGULAR else suspects
        searched = searched | outline.holdings.pairs.max(axis=0)
        links = searcher.from_nothing(outline.joint, searched)
        outline = outlined(links)

    for round_number in range(1, MOST_ROUNDS + 1):
        first = selection.first_posterior(outline)
        shared = selection.final_posterior(first, outline.holdings, FINAL_ROUNDS)
        left = _left_by(selection, shared)
        with_tables = outline.holdings.pairs.max(axis=0) | links.with_tables
        with_tables |= outline.holdings.crowded & allowed.max(axis=0)
        if not (left.any_table | with_tables).any():
            break
        links = searcher.beside(
            _active_terms(data, shared), shared.joined, left.any_table, with_tables, links
        )
        new = selection.holdings(links, links.decisive).displacing & ~outline.holdings.pairs
        misled = new[left.irregular].any() or shared.joined[links.incomplete].any()
        if round_number == MOST_ROUNDS or not misled:
            break
        outline = outlined(links)

    # The model that is reported holds every table that is probable.
    probable = links.decisive | links.likelier_than(shared.log_odds)
    held = selection.holdings(links, probable)
    if held.models != outline.holdings.models or (held.crowded != outline.holdings.crowded).any():
        shared = selection.final_posterior(shared, held, FINAL_ROUNDS)
    if held.of_giant or shared.joint.idle:
        whole = holding(workers, shared.joint, held.models | held.of_giant)
        shared = replace(shared, joint=replace(whole, idle=()))
    return GraphPosterior(shared, links, held, allowed)


def _links_of_giant(selection: Selection) -> TableLinks:
    """Its edges in the stepwise graph start as tables, since it shares no blocks."""
    variables = len(selection.allowed)
    giant = find_giant(selection.workers.shared)
    if giant is None:
        return TableLinks(variables)
    joined = selection.stepwise.adjacency[giant] & selection.allowed[giant]
    presumed = Weighed(log_odds=DECISIVE, prior_log_odds=0.0, decisive=True, sound=False)
    pairs = [(min(giant, other), max(giant, other)) for other in np.flatnonzero(joined).tolist()]
    return TableLinks(variables, pairs=dict.fromkeys(pairs, presumed))


def _resampled(selection: Selection, whole: TableLinks) -> GraphPosterior:
    """A resample's counts are overdispersed, and a search would find tables in that alone.

    So it only weighs again the tables of the whole sample.
    """
    data = selection.workers.shared
    held = selection.holdings(whole, whole.decisive)
    outline = selection.outline(held)
    first = selection.first_posterior(outline)
    links = _searcher(selection, outline).again(_active_terms(data, first), first.joined, whole)
    final = selection.final_posterior(first, held, RESAMPLE_ROUNDS)
    return GraphPosterior(final, links, held, selection.allowed)


def _searcher(selection: Selection, outline: Outline) -> Searcher:
    design_effects = design_effects_by_variable(outline.joint, outline.tests, selection.allowed)
    return Searcher(
        selection.workers, selection.allowed, selection.required, design_effects, selection.stepwise
    )


def _active_terms(data: Coded, posterior: Posterior) -> SharedTerms:
    return SharedTerms(data, posterior.joint, posterior.averages.active > 0.5)


def _left_by(selection: Selection, shared: Posterior) -> Leftovers:
    workers = selection.workers
    tests = score_tests(workers, shared.joint)
    return leftovers(
        workers, shared.joint, tests, shared.joined, selection.allowed, selection.stepwise
    )


def _beyond_trends(selection: Selection, outline: Outline) -> Flags:
    """(variables,) those whose links are far from trends, or nearly deterministic.

    Shared curves may fit such links, but in a sparse graph whole tables select them better.
    The neighbours of a near copy count too, as they must choose between it and its original.
    """
    joined = selection.stepwise.adjacency & selection.allowed
    left = leftovers(
        selection.workers,
        outline.joint,
        outline.tests,
        joined,
        selection.allowed,
        selection.stepwise,
    )
    suspects = left.irregular | left.nearly_certain
    for variable in np.flatnonzero(left.nearly_certain).tolist():
        neighbours = np.flatnonzero(joined[variable]).tolist()
        strengths = [stepwise_strength(selection.stepwise, variable, other) for other in neighbours]
        suspects[neighbours] |= max(strengths, default=0.0) > NEAR_COPY
    return suspects
