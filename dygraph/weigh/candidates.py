"""What the joint fit starts from: refinement's edges and products, and the rows it can trust."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING
from dygraph.refine.evidence import mean_evidence
from dygraph.refine.graph import Refinement
from dygraph.refine.tuning import USUAL_SD
from dygraph.weigh.scores import Contrasts
from dygraph.weigh.terms import PRODUCT, TREND, Block, table_blocks
from dygraph.weigh.tuning import LEAST_ROWS, STRONG, TOLERATED_BIAS


def refined_blocks(contrasts: Contrasts, refinement: Refinement, allowed: Array) -> set[Block]:
    blocks = set()
    for a, b in np.argwhere(np.triu(refinement.adjacency & allowed)).tolist():
        sd = max(refinement.models[one].get((other,), 0.0) for one, other in ((a, b), (b, a)))
        strength = mean_evidence(
            [refinement.tested[a].get(b), refinement.tested[b].get(a)]
        ).strength
        whole = sd > USUAL_SD or strength > STRONG
        blocks.update(table_blocks(contrasts, a, b) if whole else [Block((a, b), TREND)])
    for target, model in enumerate(refinement.models):
        for term in model:
            for others in combinations(term, min(len(term), 2)) if term else ():
                members = tuple(sorted((target, *others)))
                pairs = list(combinations(members, 2))
                if all(allowed[pair] for pair in pairs):
                    blocks.update(Block(pair, TREND) for pair in pairs)
                    if len(members) == 3:
                        blocks.add(Block(members, PRODUCT))
    return blocks


def needed_neighbours(data: Coded, refinement: Refinement) -> dict[int, list[int]]:
    """For each variable, the neighbours whose gaps cost it the row.

    Elsewhere a missing neighbour stands at its mean. That keeps the row, but lets a little of the
    dependence that runs through the neighbour pass for a direct link.
    """
    if not data.gaps.any():
        return {}
    strengths = [
        {
            other: mean_evidence([own, refinement.tested[other][at]]).strength
            for other, own in tested.items()
        }
        for at, tested in enumerate(refinement.tested)
    ]
    needs: dict[int, list[int]] = {}
    for target, neighbours in enumerate(strengths):
        biases = {}  # in standard errors, along the strongest path through each neighbour
        for other in (own for own in neighbours if data.gaps[own]):
            onward = max(
                (value for third, value in strengths[other].items() if third != target), default=0
            )
            lacking = 1 - data.observed[other] / data.total
            biases[other] = lacking * neighbours[other] * onward * data.observed[target] ** 0.5
        kept = data.codes[target] != MISSING
        for other in sorted(biases, key=biases.__getitem__, reverse=True):
            left = kept & (data.codes[other] != MISSING)
            share = data.weights @ left / data.observed[target]
            if biases[other] * share > TOLERATED_BIAS and share >= LEAST_ROWS:
                kept = left
                needs.setdefault(target, []).append(other)
    return needs
