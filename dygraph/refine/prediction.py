"""Each variable's conditional distribution given its neighbours in a graph, on new rows."""

from __future__ import annotations

from functools import reduce

import numpy as np
from scipy.special import expit, log_softmax

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.data.observations import MISSING
from dygraph.refine._patterns import group_rows
from dygraph.refine.graph import Refinement
from dygraph.refine.model import (
    Term,
    fit_model,
    hierarchy,
    join_levels,
    main_effects,
    neighbours_in,
    with_scales,
)
from dygraph.refine.tuning import MAX_JOINT_LEVELS

Coefficients = dict[Term, Array]


def conditional_fits(
    data: Coded, adjacency: Array, refinement: Refinement | None
) -> list[Coefficients]:
    """Every neighbour's own term, and the products that refinement found among them."""
    fits = []
    for target, row in enumerate(adjacency):
        known = {} if refinement is None else refinement.models[target]
        terms = main_effects(data, target, np.flatnonzero(row).tolist())
        held = set(neighbours_in(terms))
        terms = hierarchy([*terms, *(term for term in known if held.issuperset(term))])
        patterns = group_rows(data, target, neighbours_in(terms))
        fits.append(fit_model(data, patterns, with_scales(terms, known)).coefficients)
    return fits


def log_pseudo_likelihood(data: Coded, fits: list[Coefficients], codes: Array) -> Array:
    """For each row of `codes`, which is (variables, rows) in the coding of `data`."""
    # Row l of a variable's matrix holds the indicators of level l, and the last row their means.
    indicators = [np.vstack([np.eye(len(own)), own / own.sum()])[:, 1:] for own in data.margins]
    filled = np.where(codes == MISSING, data.sizes[:, None].astype(np.uint8), codes)
    total = np.zeros(codes.shape[1])
    for target, coefficients in enumerate(fits):
        rows = np.flatnonzero(codes[target] != MISSING)
        logits = np.zeros((len(rows), data.sizes[target]))
        for term, block in coefficients.items():
            factors: list[Array] = [np.ones((1, 1)), *(indicators[v] for v in term)]
            table = reduce(np.kron, factors) @ block
            shape = [data.sizes[v] + 1 for v in term]
            cells = np.ravel_multi_index(tuple(filled[v, rows] for v in term), shape) if term else 0
            logits[:, -table.shape[1] :] += table[cells]
        if data.sizes[target] > MAX_JOINT_LEVELS:
            logs = np.log(join_levels(expit(logits), int(data.margins[target].argmax())))
        else:
            logs = log_softmax(logits, axis=1)
        total[rows] += logs[np.arange(len(rows)), codes[target, rows]]
    return total
