"""The terms that a run found, fitted together by pseudo-likelihood."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.observations import MISSING
from dygraph.learn.structure import Structure
from dygraph.weigh.candidates.refined import refined_blocks
from dygraph.weigh.fit.joint import Joint, fit_rows
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.scores.learning import learn_contrasts
from dygraph.weigh.terms.blocks import (
    BOTH_BENT,
    TREND,
    Block,
    table_blocks,
)
from dygraph.weigh.tuning import MAX_SLOTS, RIDGE_SD, SLAB_SIZES


def found_terms(structure: Structure) -> tuple[Contrasts, dict[Block, float]]:
    """Each block of the graph's edges, with a prior variance that its posterior suggests."""
    data, weighing, adjacency = structure.data, structure.weighing, structure.adjacency
    contrasts = weighing.contrasts if weighing else learn_contrasts(data, adjacency.max(axis=0))
    variances, room = {}, np.full(len(adjacency), 5 * MAX_SLOTS)
    if weighing and weighing.posterior:
        layout, seen = weighing.posterior.joint.layout, weighing.posterior.averages
        squares = layout.mean_by_block(seen.squares)
        for block, chance, square in zip(layout.blocks, seen.active, squares, strict=True):
            needed = chance > 0.5 or block.part == TREND
            if needed and all(adjacency[pair] for pair in combinations(block.variables, 2)):
                variances[block] = max(square, SLAB_SIZES[0] ** 2)
    elif structure.refinement and not weighing:
        variances = dict.fromkeys(
            refined_blocks(contrasts, structure.refinement, adjacency), RIDGE_SD**2
        )
    for a, b in np.argwhere(np.triu(adjacency)).tolist():
        if not weighing or Block((a, b), TREND) not in variances:
            room[[a, b]] -= contrasts.used[a] * contrasts.used[b]
            blocks = table_blocks(contrasts, a, b)[: None if room[[a, b]].min() >= 0 else 1]
            variances |= dict.fromkeys(blocks, RIDGE_SD**2)
    # Weighing leaves a scale's rough contrasts out, but a bent edge's table may need them.
    bent = [at for block in variances if block.part == BOTH_BENT for at in block.variables]
    used = contrasts.used.copy()
    used[bent] = contrasts.counts[bent]
    return replace(contrasts, used=used), variances


def log_pseudo_likelihood(joint: Joint, codes: Array) -> Array:
    """For each row of `codes`, which is (variables, rows) in the coding that was fitted."""
    parts = np.array_split(codes, -(-codes.shape[1] // 4096), axis=1)
    logs = [
        (fit_rows(joint, own).logs * (own != MISSING)).sum(axis=0, dtype=float) for own in parts
    ]
    return np.concatenate(logs)
