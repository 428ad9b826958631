"""The terms that a run found, and the pseudo-likelihood of rows under their fit."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from dygraph.core.dataset import MISSING
from dygraph.core.types import Codes, Flags, Floats
from dygraph.model.blocks import NONLINEAR_BY_NONLINEAR, TREND, Block, table_blocks
from dygraph.model.contrasts import Contrasts
from dygraph.model.pseudo_likelihood.joint import Joint, fit_rows
from dygraph.model.pseudo_likelihood.newton import RIDGE_SD
from dygraph.results.run import Structure
from dygraph.structure.scores import learn_contrasts
from dygraph.structure.spike_slab.candidates import stepwise_blocks
from dygraph.structure.spike_slab.posterior import Posterior
from dygraph.structure.spike_slab.tuning import MAX_SLOTS, SLAB_SIZES

_ROOM = 5 * MAX_SLOTS  # a variable's parameters in whole tables; its further edges get a trend
_CHUNK = 4096


def found_terms(structure: Structure) -> tuple[Contrasts, dict[Block, float]]:
    """Each block of the graph's edges, with a prior variance that its posterior suggests.

    The contrasts' habits are those of response style that weighing kept.
    """
    adjacency = structure.adjacency
    weighing = structure.weighing
    posterior = weighing.posterior if weighing else None
    if weighing:
        contrasts = weighing.contrasts
        variances = _weighed_blocks(posterior, adjacency) if posterior else {}
    else:
        contrasts = learn_contrasts(structure.data, adjacency.max(axis=0), structure.settings.style)
        stepwise = structure.stepwise
        refined = stepwise_blocks(contrasts, stepwise, adjacency) if stepwise else ()
        variances = dict.fromkeys(refined, RIDGE_SD**2)

    edges = [(a, b) for a, b in np.argwhere(np.triu(adjacency)).tolist()]
    unweighed = [edge for edge in edges if not weighing or Block(edge, TREND) not in variances]
    variances |= dict.fromkeys(_whole_tables(contrasts, unweighed), RIDGE_SD**2)

    # Weighing leaves a scale's rough contrasts out, but a bent edge's table may need them.
    nonlinear = [
        variable
        for block in variances
        if block.part == NONLINEAR_BY_NONLINEAR
        for variable in block.variables
    ]
    used = contrasts.used.copy()
    used[nonlinear] = contrasts.counts[nonlinear]
    styles = tuple(posterior.joint.layout.controls.styles) if posterior else ()
    return replace(contrasts, used=used, styles=styles), variances


def _weighed_blocks(posterior: Posterior, adjacency: Flags) -> dict[Block, float]:
    """Within the graph, the trends and the blocks that are probably in; with their mean squares."""
    layout = posterior.joint.layout
    squares = layout.mean_by_block(posterior.averages.squares)
    variances = {}
    for block, probability, square in zip(
        layout.blocks, posterior.averages.active, squares, strict=True
    ):
        needed = probability > 0.5 or block.part == TREND
        if needed and all(adjacency[pair] for pair in combinations(block.variables, 2)):
            variances[block] = max(square, SLAB_SIZES[0] ** 2)
    return variances


def _whole_tables(contrasts: Contrasts, edges: list[tuple[int, int]]) -> list[Block]:
    room = np.full(len(contrasts.tables), _ROOM)
    blocks = []
    for a, b in edges:
        room[[a, b]] -= contrasts.used[a] * contrasts.used[b]
        fits = room[[a, b]].min() >= 0
        blocks += table_blocks(contrasts, a, b) if fits else [Block((a, b), TREND)]
    return blocks


def log_pseudo_likelihood(joint: Joint, codes: Codes) -> Floats:
    """(rows,) from `codes`, which is (variables, rows) in the coding that was fitted."""
    logs = []
    for start in range(0, codes.shape[1], _CHUNK):
        chunk = codes[:, start : start + _CHUNK]
        by_variable = fit_rows(joint, chunk).logs * (chunk != MISSING)
        logs.append(by_variable.sum(axis=0, dtype=float))
    return np.concatenate(logs)
