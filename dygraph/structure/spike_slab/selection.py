"""Spike-and-slab selection, step by step. docs/method.md gives the reasons."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats
from dygraph.marginal.search.merge import Constraints
from dygraph.model.blocks import TREND, Block, trends_among
from dygraph.model.contrasts import Contrasts
from dygraph.model.controls import Controls, continuous_controls
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.derivatives import differentiate
from dygraph.model.pseudo_likelihood.holding import SharedTerms, held_again, holding
from dygraph.model.pseudo_likelihood.joint import Joint, independence
from dygraph.model.pseudo_likelihood.newton import maximize, started_on_a_sample
from dygraph.model.pseudo_likelihood.score_tests import ScoreTests, score_tests, variance_inflation
from dygraph.structure.missing import needed_neighbours
from dygraph.structure.rescoring import adjust_scores
from dygraph.structure.scores import learn_contrasts
from dygraph.structure.sparse import sparse_inflation
from dygraph.structure.spike_slab.candidates import promising_blocks, stepwise_trends
from dygraph.structure.spike_slab.posterior import Posterior, sample_posterior
from dygraph.structure.spike_slab.prior import GraphPrior
from dygraph.structure.spike_slab.products import promising_products
from dygraph.structure.spike_slab.tuning import (
    FINAL_ROUNDS,
    FIRST_ROUNDS,
    RESAMPLE_ROUNDS,
    ROUGHLY,
    Rounds,
)
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.style import needed_styles
from dygraph.structure.tables.leftovers import (
    design_effects_by_variable,
    leftovers,
    untried_tables,
)
from dygraph.structure.tables.links import Searcher, TableLinks, held_models
from dygraph.structure.tables.tuning import CERTAIN_SHARE, LEFT_OVER, MISFIT_SHARE, MOST_ROUNDS


def graph_posterior(
    workers: Workers[Coded],
    stepwise: StepwiseGraph,
    constraints: Constraints,
    style: bool,
    known_contrasts: Contrasts | None = None,
) -> tuple[Contrasts, Posterior | None]:
    """There is no posterior if no pair is free to be joined.

    Derived variables stay out of the joint model. A resample starts from the `known_contrasts` of
    its whole sample, and is sampled more briefly.
    """
    data = workers.shared
    free = np.array([np.count_nonzero(margin) > 1 for margin in data.margins])
    free[list(stepwise.sources)] = False
    allowed = np.outer(free, free) & ~constraints.forbidden
    np.fill_diagonal(allowed, False)

    rounds = FINAL_ROUNDS if known_contrasts is None else RESAMPLE_ROUNDS
    posterior = None
    with workers.counting("weighing"):
        contrasts = known_contrasts or learn_contrasts(
            data, allowed.max(axis=0), style, stepwise.adjacency
        )
        if allowed.any():
            required = constraints.required & allowed
            posterior = pair_posterior(workers, contrasts, stepwise, allowed, required, rounds)
    return posterior.joint.contrasts if posterior else contrasts, posterior


def pair_posterior(
    workers: Workers[Coded],
    contrasts: Contrasts,
    stepwise: StepwiseGraph,
    allowed: Flags,
    required: Flags,
    rounds: Rounds,
) -> Posterior:
    """Both matrices are over the variables, and some pair is `allowed`."""
    data = workers.shared
    selection = _Selection(workers, contrasts, stepwise, allowed, required)

    # Trends alone. Where they cannot even outline a variable's links, tables take their place.
    links = TableLinks(len(allowed))
    outline = selection.outline(links)
    design_effects = design_effects_by_variable(outline.joint, outline.tests, allowed)
    searcher = Searcher(workers, allowed, design_effects, stepwise)
    joined = stepwise.adjacency & allowed
    left = leftovers(workers, outline.joint, outline.tests, joined, allowed, stepwise)
    best = np.maximum(left.log_bf, untried_tables(outline.joint, outline.tests, allowed & ~joined))
    irregular = best > np.maximum(LEFT_OVER, MISFIT_SHARE * left.explained)
    irregular |= left.explained > CERTAIN_SHARE * (left.explained + left.unexplained)
    irregular &= allowed.max(axis=0)
    if irregular.any():
        no_blocks = np.zeros(len(outline.joint.layout.blocks), np.bool_)
        links = searcher.links(SharedTerms(data, outline.joint, no_blocks), irregular, links, None)
        if links.decisive.any():
            outline = selection.outline(links)

    # Fit, test what is left over, and extend the model, until no pair needs a further table.
    for rounds_left in reversed(range(MOST_ROUNDS)):
        first = selection.first_posterior(outline)
        left = leftovers(workers, first.joint, outline.tests, first.joined, allowed, stepwise)
        untried = outline.free.copy()
        untried[first.layout.pairs.ends] = False
        best = np.maximum(
            left.log_bf, untried_tables(outline.joint, outline.tests, untried & untried.T)
        )
        searched = outline.held.max(axis=0) | (best > LEFT_OVER) & allowed.max(axis=0)
        searched[list(links.ends)] = True
        if not searched.any():
            break
        shared = SharedTerms(data, first.joint, first.averages.active > 0.5)
        links = searcher.links(shared, searched, links, first.joined)
        incomplete = [variable for variable, end in links.ends.items() if not end.complete]
        if not (
            rounds_left
            and ((links.decisive & ~outline.held).any() or first.joined[incomplete].any())
        ):
            break
        outline = selection.outline(links)
    return replace(
        selection.final_posterior(outline, first, rounds), tables=links, held=outline.held
    )


class _Outline(NamedTuple):
    """A rough fit of the stepwise graph's trends, beside the tables that are held."""

    joint: Joint
    tests: ScoreTests
    held: Flags  # (variables, variables) the pairs that have tables of their own
    free: Flags  # those that may share blocks


class _Selection:
    """The steps of the spike and slab."""

    def __init__(
        self,
        workers: Workers[Coded],
        contrasts: Contrasts,
        stepwise: StepwiseGraph,
        allowed: Flags,
        required: Flags,
    ) -> None:
        data = workers.shared
        self.workers = workers
        self.contrasts = contrasts
        self.stepwise = stepwise
        self.allowed = allowed
        self.required = required
        continuous = continuous_controls(data, contrasts, stepwise.adjacency & allowed)
        self.controls = Controls(continuous, contrasts.styles)
        self.needs = needed_neighbours(data, stepwise)

    def outline(self, links: TableLinks) -> _Outline:
        workers = self.workers
        data = workers.shared
        held = links.decisive
        bare = independence(data, Layout(self.contrasts, []), self.needs)
        models, crowded = (
            held_models(data, SharedTerms(data, bare), links, held) if links.ends else ({}, held[0])
        )
        free = self.allowed & ~held & ~crowded & ~crowded[:, None]

        blocks = stepwise_trends(self.stepwise, free)
        layout = Layout(
            self.contrasts, {*blocks, *_certain_blocks(free, self.required & free)}, self.controls
        )
        start = independence(data, layout, self.needs)
        start = holding(workers, start, models) if models else started_on_a_sample(data, start)
        rough = maximize(workers, start, ROUGHLY).reached()
        rescored = adjust_scores(workers, rough, (self.stepwise.adjacency & free).max(axis=0))
        return _Outline(rescored, score_tests(workers, rescored), held, free)

    def first_posterior(self, outline: _Outline) -> Posterior:
        """With every candidate in, the mode overfits. So its normal gives only a first posterior."""
        workers = self.workers
        joined = self.stepwise.adjacency & outline.free
        further = promising_blocks(outline.joint.layout, outline.tests, outline.free, joined)
        joint = outline.joint.extended((further))
        mode = maximize(workers, held_again(workers, joint))
        self._at_the_mode = mode.derivatives
        prior = GraphPrior(joint.layout, outline.free, self.required, joined, outline.held)
        inflation = self._inflation(joint.layout, outline.tests)
        return sample_posterior(
            workers, mode.joint, mode.derivatives, inflation, outline.tests, prior, FIRST_ROUNDS
        )

    def final_posterior(self, outline: _Outline, first: Posterior, rounds: Rounds) -> Posterior:
        """The first settles response style, and shows among which edges to look for products."""
        workers = self.workers
        free = outline.free
        styles = needed_styles(
            workers.shared, first.joint, self._at_the_mode, first.averages.active > 0.5
        )
        products = promising_products(workers, first.joint, first.joined, free)
        joint = first.joint.with_styles(styles)
        added = [
            *products,
            *(trend for block in products for trend in trends_among(block.variables)),
        ]
        if (
            self.contrasts.styles and not styles
        ):  # a style that was tried in vain may have hidden curves
            retests = score_tests(workers, joint)
            added += promising_blocks(joint.layout, retests, free, first.joined)
        joint = held_again(workers, joint.extended(added))
        prior = first.prior
        if added:
            prior = GraphPrior(joint.layout, free, self.required, first.joined, outline.held)

        # The normal is taken again at the first posterior's mean.
        derivatives = differentiate(workers, joint)
        inflation = self._inflation(joint.layout, outline.tests)
        return sample_posterior(
            workers, joint, derivatives, inflation, outline.tests, prior, rounds
        )

    def _inflation(self, layout: Layout, tests: ScoreTests) -> Floats:
        return variance_inflation(layout, tests) * sparse_inflation(self.workers.shared, layout)


def _certain_blocks(allowed: Flags, required: Flags) -> set[Block]:
    """The required trends, and one more, so that the model is never empty."""
    first = divmod(int(allowed.argmax()), len(allowed)) if allowed.any() else (0, 1)
    return {Block((a, b), TREND) for a, b in [first, *np.argwhere(np.triu(required)).tolist()]}
