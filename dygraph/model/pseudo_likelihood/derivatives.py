"""The log pseudo-likelihood, and its derivatives by slot.

It adds up log P(x_a | the rest of the row) over variables a and rows, with the rows' weights w.
For slots s and t of one variable, with contrasts f_s and f_t and products of factors g_s and g_t:

    gradient_s   = sum_rows w g_s (f_s - E f_s)
    curvature_st = sum_rows w g_s g_t Cov(f_s, f_t)

E and Cov are given the rest of the row. Slots of different variables have no curvature together.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Floats
from dygraph.model.pseudo_likelihood._conditional import new_batch
from dygraph.model.pseudo_likelihood._curvature import new_queue
from dygraph.model.pseudo_likelihood._derivatives import Totals, add_derivatives
from dygraph.model.pseudo_likelihood.joint import Joint, sum_over_rows
from dygraph.model.pseudo_likelihood.matrices import BlockDiagonal

SPARE_SLOTS = 20  # are added to each variable's, since rows cost little where slots are few


class Derivatives(NamedTuple):
    values: Floats  # (variables,) each one's conditional log likelihood
    gradient: Floats  # (slots,)
    curvature: BlockDiagonal  # (slots, slots)
    margins: Floats  # (2, levels) observed and fitted weight, of variables with many levels


def differentiate(
    workers: Workers[Coded], joint: Joint, rows_per_slot: float | Floats = np.inf
) -> Derivatives:
    """A variable's curvature is estimated from about `rows_per_slot` rows for each of its slots."""
    data = workers.shared
    slot_counts = joint.layout.slot_counts
    shares = rows_per_slot * (slot_counts + SPARE_SLOTS) / len(data.weights)
    densities = np.where(shares < 1, shares / data.usual_weight, np.inf)
    totals = Totals(*sum_over_rows(workers, partial(_totals, densities), joint, "joint fit"))
    curvature = BlockDiagonal(totals.curvature, slot_counts)
    return Derivatives(totals.values, totals.gradient, curvature, totals.margins)


def log_conditionals(workers: Workers[Coded], joint: Joint) -> Floats:
    """(variables,) the values alone."""
    return differentiate(workers, joint, 0).values


def _totals(densities: Floats, joint: Joint, data: Coded, rows: slice) -> Totals:
    layout = joint.layout
    codes = np.ascontiguousarray(data.codes[:, rows])
    cells = (layout.slot_counts**2).sum() if densities.any() else 0
    totals = Totals(
        values=np.zeros(layout.variables),
        gradient=np.zeros(layout.slot_counts.sum()),
        curvature=np.zeros(cells),
        margins=np.zeros((2, joint.contrasts.levels[-1])),
    )
    features = joint.controlled_features(codes, data.fine.on_rows(rows))
    batch = new_batch(joint.model)
    queue = new_queue(batch, layout.slot_counts.max())
    counted = joint.counted(codes)
    counted[list(joint.idle)] = False
    weights = data.weights[rows]
    add_derivatives(joint.model, codes, counted, weights, densities, features, batch, queue, totals)
    return totals
