"""Spike-and-slab selection, step by step. docs/method.md gives the reasons."""

from __future__ import annotations

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags
from dygraph.marginal.search.merge import Constraints
from dygraph.model.blocks import TREND, Block, trends_among
from dygraph.model.contrasts import Contrasts
from dygraph.model.controls import Controls, continuous_controls
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.derivatives import differentiate
from dygraph.model.pseudo_likelihood.joint import independence
from dygraph.model.pseudo_likelihood.newton import maximize, started_on_a_sample
from dygraph.model.pseudo_likelihood.score_tests import score_tests, variance_inflation
from dygraph.structure.missing import needed_neighbours
from dygraph.structure.rescoring import adjust_scores
from dygraph.structure.scores import learn_contrasts
from dygraph.structure.sparse import SparseCells
from dygraph.structure.spike_slab.candidates import promising_blocks, stepwise_blocks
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

    # The features that are held fixed beside the variables.
    continuous = continuous_controls(data, contrasts, stepwise.adjacency & allowed)
    controls = Controls(continuous, contrasts.styles)
    sparse_cells = SparseCells(data, contrasts, required)

    # A rough fit of the search's blocks, which corrects the scores.
    blocks = sparse_cells.without(stepwise_blocks(contrasts, stepwise, allowed))
    layout = Layout(contrasts, {*blocks, *_certain_blocks(allowed, required)}, controls)
    start = independence(data, layout, needed_neighbours(data, stepwise))
    rough = maximize(workers, started_on_a_sample(data, start), ROUGHLY).reached()
    rescored = adjust_scores(workers, rough, stepwise.adjacency.max(axis=0))

    # Further candidates, and one fit of them all.
    tests = score_tests(workers, rescored)
    further = promising_blocks(rescored.layout, tests, allowed, stepwise.adjacency)
    mode = maximize(workers, rescored.extended(sparse_cells.without(further)))

    # With every candidate in, the mode overfits. So its normal gives only a first posterior.
    prior = GraphPrior(mode.joint.layout, allowed, required, stepwise.adjacency)
    inflation = variance_inflation(mode.joint.layout, tests) * sparse_cells.muting(
        mode.joint.layout
    )
    first = sample_posterior(
        workers, mode.joint, mode.derivatives, inflation, tests, prior, FIRST_ROUNDS
    )

    # That settles response style, and shows among which edges to look for products.
    styles = needed_styles(data, first.joint, mode.derivatives, first.averages.active > 0.5)
    products = sparse_cells.without(promising_products(workers, first.joint, first.joined, allowed))
    joint = first.joint.with_styles(styles)
    added = [*products, *(trend for block in products for trend in trends_among(block.variables))]
    if contrasts.styles and not styles:  # a style that was tried in vain may have hidden curves
        retests = score_tests(workers, joint)
        added += sparse_cells.without(
            promising_blocks(joint.layout, retests, allowed, first.joined)
        )
    joint = joint.extended(added)
    if added:
        prior = GraphPrior(joint.layout, allowed, required, first.joined)
    if joint is not first.joint:
        inflation = variance_inflation(joint.layout, tests) * sparse_cells.muting(joint.layout)

    # The normal is taken again at the first posterior's mean.
    derivatives = differentiate(workers, joint)
    return sample_posterior(workers, joint, derivatives, inflation, tests, prior, rounds)


def _certain_blocks(allowed: Flags, required: Flags) -> set[Block]:
    """The required trends, and one more, so that the model is never empty."""
    first = divmod(int(allowed.argmax()), len(allowed))
    return {Block((a, b), TREND) for a, b in [first, *np.argwhere(np.triu(required)).tolist()]}
