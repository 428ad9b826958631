"""How well the others predict each variable."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.holding import holding
from dygraph.model.pseudo_likelihood.joint import (
    Joint,
    RowSums,
    fit_rows,
    independence,
    sum_over_rows,
)
from dygraph.structure.posterior import GraphPosterior


def predictability(
    workers: Workers[Coded], posterior: GraphPosterior | None, scores: list[Floats], signed: Flags
) -> Floats:
    """(variables,) the share of each one's variance that its neighbours would explain in new rows.

    That is of its scores or, without an order, of its levels' indicators (Goodman and Kruskal's
    tau). With u its parameters for each row, Akaike's final prediction error gives

        1 - (residual variance / variance) (1 + u) / (1 - u)
    """
    if posterior is None:
        return np.zeros(len(signed))
    measures = [
        (by_code[None] if has_sign else np.eye(len(by_code))).astype(np.float32)
        for by_code, has_sign in zip(scores, signed, strict=True)
    ]
    return _explained(workers, posterior, measures)


def _explained(
    workers: Workers[Coded], posterior: GraphPosterior, measures: list[Floats]
) -> Floats:
    """Each of `measures` is (measures, levels), and gives values to one variable's levels."""
    data = workers.shared
    counts = np.array([len(measure) for measure in measures])
    stacked = sparse.block_diag(list(map(sparse.coo_array, measures)), format="csr")
    stacked.eliminate_zeros()
    errors = partial(_squared_errors, stacked)
    (by_measure,) = sum_over_rows(workers, errors, posterior.joint, "predictability")
    residual = np.add.reduceat(by_measure, np.cumsum(counts) - counts)
    whole = np.array(
        [
            ((measure - (measure @ shares)[:, None]) ** 2 @ margin).sum()
            for measure, shares, margin in zip(measures, data.shares, data.margins, strict=True)
        ]
    )
    if len(data.fine.adjusted):
        whole = _left_by_adjusting(workers, posterior.joint, errors, counts)
    layout = posterior.joint.layout
    parameters = layout.total_by_member(posterior.shared.averages.active * layout.block_sizes)
    for variable, own in posterior.joint.own.items():
        parameters[variable] += own.effective * counts[variable] / (data.sizes[variable] - 1)
    used = np.minimum(parameters / counts / data.observed, 0.9)
    return np.maximum(1 - residual / whole * (1 + used) / (1 - used), 0.0)


def _left_by_adjusting(
    workers: Workers[Coded], joint: Joint, errors: RowSums, counts: Integers
) -> Floats:
    """(variables,) the squared errors given only the columns that are adjusted for."""
    alone = holding(workers, independence(workers.shared, Layout(joint.contrasts, []), {}), {})
    (by_measure,) = sum_over_rows(workers, errors, alone, "predictability")
    return np.add.reduceat(by_measure, np.cumsum(counts) - counts) + 1e-12


def _squared_errors(
    measures: sparse.csr_array, joint: Joint, data: Coded, rows: slice
) -> list[Floats]:
    codes = data.codes[:, rows]
    owners = np.repeat(np.arange(len(data.sizes)), data.sizes)  # of each level
    level_codes = (np.arange(len(owners)) - joint.contrasts.levels[owners]).astype(np.uint8)
    observed = codes[owners]
    residuals = fit_rows(joint, codes, data.fine.on_rows(rows)._replace(variables=[])).probabilities
    residuals -= observed == level_codes[:, None]
    residuals *= observed != MISSING
    return [(measures @ residuals) ** 2 @ data.weights[rows].astype(np.float32)]
