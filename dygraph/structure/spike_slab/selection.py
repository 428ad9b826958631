"""Spike-and-slab selection, step by step. docs/method.md gives the reasons."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags
from dygraph.model.blocks import TREND, TREND_PRODUCT, Block, trends_among
from dygraph.model.contrasts import Contrasts
from dygraph.model.controls import Controls, continuous_controls
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.derivatives import Derivatives, differentiate
from dygraph.model.pseudo_likelihood.holding import holding
from dygraph.model.pseudo_likelihood.joint import Joint, independence
from dygraph.model.pseudo_likelihood.newton import maximize, started_on_a_sample
from dygraph.model.pseudo_likelihood.score_tests import ScoreTests, score_tests, variance_inflation
from dygraph.structure.missing import needed_neighbours
from dygraph.structure.rescoring import adjust_scores
from dygraph.structure.sparse import MUTED, sparse_inflation
from dygraph.structure.spike_slab.candidates import promising_blocks
from dygraph.structure.spike_slab.posterior import Posterior, sample_posterior
from dygraph.structure.spike_slab.prior import GraphPrior
from dygraph.structure.spike_slab.products import promising_products
from dygraph.structure.spike_slab.tuning import FIRST_ROUNDS, MOST_EXPANSIONS, ROUGHLY, Rounds
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.style import needed_styles
from dygraph.structure.tables.holdings import Holdings, holdings
from dygraph.structure.tables.links import TableLinks


class Outline(NamedTuple):
    """A rough fit of the stepwise graph's trends, beside the tables that are held."""

    joint: Joint
    tests: ScoreTests
    holdings: Holdings


class Selection:
    def __init__(
        self,
        workers: Workers[Coded],
        contrasts: Contrasts,
        stepwise: StepwiseGraph,
        allowed: Flags,
        required: Flags,
    ) -> None:
        """Both matrices are over the variables, and some pair is `allowed`."""
        self.workers = workers
        self.stepwise = stepwise
        self.allowed = allowed
        self.required = required
        self.needs = needed_neighbours(workers.shared, stepwise)
        self._contrasts = contrasts
        continuous = continuous_controls(workers.shared, contrasts, stepwise.adjacency & allowed)
        self._controls = Controls(continuous, contrasts.styles)

    def holdings(self, links: TableLinks, pairs: Flags) -> Holdings:
        """The tables of the marked `pairs`, as far as there is room for them."""
        return holdings(self.workers.shared, self.needs, self._contrasts.long_scales, links, pairs)

    def outline(self, held: Holdings) -> Outline:
        """The rough fit corrects the scores, and its residuals propose further blocks."""
        workers = self.workers
        free = held.free(self.allowed)
        joined = self.stepwise.adjacency & free & ~held.refuted.by_either
        products = _stepwise_products(self.stepwise)
        blocks = self._trends(joined, free) | self._with_trends(products, held)
        layout = Layout(self._contrasts, blocks, self._controls)
        unlinked = replace(
            independence(workers.shared, layout, self.needs), idle=tuple(held.of_giant)
        )
        start = holding(workers, unlinked, held.unrefined, held.starts)
        if not start.own:
            start = started_on_a_sample(workers.shared, start)
        rough = maximize(workers, start, ROUGHLY).reached()
        rescored = adjust_scores(workers, rough, joined.max(axis=0))
        return Outline(rescored, score_tests(workers, rescored), held)

    def first_posterior(self, outline: Outline) -> Posterior:
        """With every candidate in, the mode overfits, so its normal gives only a first guess."""
        workers = self.workers
        held = outline.holdings
        free = held.free(self.allowed)
        candidates = free & ~held.refuted.by_either
        joined = self.stepwise.adjacency & candidates
        further = promising_blocks(outline.joint.layout, outline.tests, candidates, joined)
        mode = maximize(workers, holding(workers, outline.joint.extended(further), held.unrefined))
        prior = GraphPrior(mode.joint.layout, free, self.required, joined, held.displacing)
        first = self._sample(mode.joint, mode.derivatives, outline.tests, prior, FIRST_ROUNDS)
        if first.reached:
            return first
        return self._expanded(first.joint, held, outline.tests, prior, FIRST_ROUNDS)

    def final_posterior(self, first: Posterior, held: Holdings, rounds: Rounds) -> Posterior:
        """The first settles response style, and shows among which edges to look for products."""
        workers = self.workers
        free = held.free(self.allowed)
        joined = first.joined & free
        active = first.averages.active > 0.5
        styles = needed_styles(workers.shared, first.joint, first.derivatives, active)
        joint = first.joint.with_styles(styles)

        products = promising_products(
            workers, first.joint, joined, held.displacing, held.candidates(self.allowed)
        )
        added = self._with_trends(products, held)
        if self._contrasts.styles and not styles:  # a style that was dropped may have hidden curves
            tests = score_tests(workers, joint)
            added.update(
                promising_blocks(joint.layout, tests, free & ~held.refuted.by_either, joined)
            )
        prior = first.prior
        if added or (free != prior.allowed).any():
            blocks = added | self._possible(joint.layout.blocks, held)
            joint = joint.with_blocks({*blocks, *self._trends(joined, free)})
            prior = GraphPrior(joint.layout, free, self.required, joined, held.displacing)
        return self._expanded(joint, held, first.tests, prior, rounds)

    def _expanded(
        self, joint: Joint, held: Holdings, tests: ScoreTests, prior: GraphPrior, rounds: Rounds
    ) -> Posterior:
        """Take the normal at `joint`, and again at its posterior mean until it holds good there."""
        for _ in range(MOST_EXPANSIONS):
            joint = holding(self.workers, joint, held.models, held.starts)
            derivatives = differentiate(self.workers, joint)
            posterior = self._sample(joint, derivatives, tests, prior, rounds)
            if posterior.reached or posterior.joint is joint:
                break
            joint = posterior.joint
        return posterior

    def _trends(self, joined: Flags, free: Flags) -> set[Block]:
        """Of the joined and the required pairs, and one more, so that the model is never empty."""
        first = divmod(int((free if free.any() else self.allowed).argmax()), len(free))
        pairs = np.argwhere(np.triu(joined | self.required & free)).tolist()
        return {Block((a, b), TREND) for a, b in [first, *pairs]}

    def _possible(self, blocks: Iterable[Block], held: Holdings) -> set[Block]:
        """Those whose pairs are all candidates, and do not all have tables."""
        candidates = held.candidates(self.allowed)
        displacing = held.displacing
        possible = set()
        for block in blocks:
            pairs = list(combinations(block.variables, 2))
            all_held = all(displacing[pair] for pair in pairs)
            if all(candidates[pair] for pair in pairs) and not all_held:
                possible.add(block)
        return possible

    def _with_trends(self, products: Iterable[Block], held: Holdings) -> set[Block]:
        """The possible products, and the trends of their pairs."""
        possible = self._possible(products, held)
        trends = [trend for block in possible for trend in trends_among(block.variables)]
        return possible | self._possible(trends, held)

    def _sample(
        self,
        joint: Joint,
        derivatives: Derivatives,
        tests: ScoreTests,
        prior: GraphPrior,
        rounds: Rounds,
    ) -> Posterior:
        layout = joint.layout
        inflation = variance_inflation(layout, tests) * sparse_inflation(
            self.workers.shared, layout
        )
        if not prior.allowed.any():  # the one block only keeps the model from being empty
            inflation[: layout.interactions] = MUTED
        return sample_posterior(self.workers, joint, derivatives, inflation, tests, prior, rounds)


def _stepwise_products(stepwise: StepwiseGraph) -> set[Block]:
    """The product of trends for each of its terms, three variables at a time."""
    return {
        Block(tuple(sorted((target, *pair))), TREND_PRODUCT)
        for target, model in enumerate(stepwise.models)
        for term in model
        for pair in combinations(term, 2)
    }
