"""The first candidates: refinement's edges and products."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from dygraph._runtime.types import Flags
from dygraph.refine.evidence import mean_evidence
from dygraph.refine.graph import Refinement
from dygraph.refine.tuning import USUAL_SD
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.terms.blocks import PRODUCT, TREND, Block, table_blocks, trends_among
from dygraph.weigh.tuning import STRONG


def refined_blocks(contrasts: Contrasts, refinement: Refinement, allowed: Flags) -> set[Block]:
    """`allowed` is (variables, variables)."""
    blocks = set()
    for a, b in np.argwhere(np.triu(refinement.adjacency & allowed)).tolist():
        if _is_strong(refinement, a, b):
            blocks.update(table_blocks(contrasts, a, b))
        else:
            blocks.add(Block((a, b), TREND))
    for members in _selected_sets(refinement):
        if all(allowed[pair] for pair in combinations(members, 2)):
            blocks.update(trends_among(members))
            if len(members) == 3:
                blocks.add(Block(members, PRODUCT))
    return blocks


def refined_strength(refinement: Refinement, a: int, b: int) -> float:
    return mean_evidence([refinement.tested[a].get(b), refinement.tested[b].get(a)]).strength


def _is_strong(refinement: Refinement, a: int, b: int) -> bool:
    prior_sd = max(refinement.models[a].get((b,), 0.0), refinement.models[b].get((a,), 0.0))
    return prior_sd > USUAL_SD or refined_strength(refinement, a, b) > STRONG


def _selected_sets(refinement: Refinement) -> set[tuple[int, ...]]:
    """The variables of each term of refinement's models, three at a time where they are more."""
    return {
        tuple(sorted((target, *others)))
        for target, model in enumerate(refinement.models)
        for term in model
        if term
        for others in combinations(term, min(len(term), 2))
    }
