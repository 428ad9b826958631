"""Fit blocks of contrasts, each under its own prior variance."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.model.fit.blocks import block_parameters, joint_tables
from dygraph.model.fit.fitted import Fit
from dygraph.model.fit.likelihood import Likelihood, affordable_tree
from dygraph.model.fit.maximize import penalized_fit
from dygraph.model.fit.moments import match_moments
from dygraph.model.fit.parameters import MOST_PARAMETERS
from dygraph.model.fit.zeros import Support
from dygraph.weigh.fit.joint import Joint, independence
from dygraph.weigh.fit.newton import maximize, ridge
from dygraph.weigh.fit.style import response_style
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.terms.blocks import Block
from dygraph.weigh.terms.controls import Controls
from dygraph.weigh.terms.layout import Layout

_QUICK_CELLS = 2**18  # in one step of a likelihood fit that is as quick as learning the graph


def fit_blocks(workers: Workers[Coded], contrasts: Contrasts, variances: dict[Block, float]) -> Fit:
    """By likelihood where that is quick, and the contrasts have no habits of response style."""
    data = workers.shared
    terms = [block.variables for block in variances]
    tree = None if contrasts.habits else affordable_tree(data, terms, _QUICK_CELLS)
    if tree is not None:
        parameters, penalty = block_parameters(data, contrasts, variances)
        if len(parameters) <= MOST_PARAMETERS:
            likelihood = Likelihood(data, tree)
            values = penalized_fit(likelihood, parameters, penalty, {}, 0.02)
            network = parameters.network(values)
            support = Support.whole(parameters)
            return Fit(data, network, parameters, values, penalty, likelihood, support)
    return fit_by_pseudo_likelihood(workers, contrasts, variances)


def fit_by_pseudo_likelihood(
    workers: Workers[Coded], contrasts: Contrasts, variances: dict[Block, float]
) -> Fit:
    data = workers.shared
    joint = fit_joint(workers, contrasts, variances, 0.05)
    parameters, penalty = block_parameters(data, contrasts, variances)
    habits = tuple(response_style(data, joint))
    values, network = match_moments(data, parameters, parameters.solve(joint_tables(joint)), habits)
    support = Support.whole(parameters)
    if style := network.style:  # its classes have shares
        support = support._replace(rank=min(support.rank + len(style.leanings), support.cells) - 1)
    return Fit(data, network, parameters, values, penalty, None, support, habits=habits)


def fit_joint(
    workers: Workers[Coded], contrasts: Contrasts, variances: dict[Block, float], tolerance: float
) -> Joint:
    """The mode of the pseudo-likelihood. A prior counts once for each variable of its block."""
    layout = Layout(contrasts, variances, Controls((), contrasts.habits))
    precisions = np.array([len(block.variables) / variances[block] for block in layout.blocks])
    penalty = ridge(layout)
    penalty[: layout.interactions] = layout.by_interaction(precisions)
    start = independence(workers.shared, layout, {})
    return maximize(workers, start, tolerance, penalty).reached()
