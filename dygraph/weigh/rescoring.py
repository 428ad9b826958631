"""Adjust each trend to what the joint fit shows, as in one step of fitting an RC model.

The first scores come from ranks or marginal tables. A trend that is a little off leaves some
dependence unexplained at every one of its edges, and that would pass for further edges.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.weigh.conditionals import Joint, fit_rows
from dygraph.weigh.likelihood import over_rows
from dygraph.weigh.scores import with_trend
from dygraph.weigh.terms import Design
from dygraph.weigh.tuning import LEARNED_SD, ORDERED_SD


def _derivatives(joint: Joint, data: Coded, rows: slice) -> list[Array]:
    """For each variable of several levels, of a logit on a constant and its trend's predictor."""
    codes, contrasts = data.codes[:, rows], joint.design.contrasts
    features, predictors, chances, means, _ = fit_rows(joint, codes)
    weights = joint.counted(codes) * data.weights[rows]
    sums = []
    for at in np.flatnonzero(data.sizes > 2).tolist():
        own, table = slice(*contrasts.starts[at : at + 2]), contrasts.tables[at]
        predictor, mean = predictors[own.start], means[own].astype(float)
        powers = np.array([weights[at], weights[at] * predictor, weights[at] * predictor**2])
        shares = powers @ chances[contrasts.levels_of(at)].T
        moments = (table.T * shares[:, None]) @ table - (mean * powers[:, None]) @ mean.T
        gradient = powers[:2] @ (features[own] - mean).T
        curvature = np.vstack([np.hstack(moments[:2]), np.hstack(moments[1:])])
        sums.append(np.column_stack([curvature, gradient.ravel()]))
    return sums


def rescored(workers: Workers, joint: Joint) -> Joint:
    design, data = joint.design, workers.shared
    contrasts, many = design.contrasts, np.flatnonzero(data.sizes > 2).tolist()
    if not many:
        return joint
    tables, offsets, values = list(contrasts.tables), list(joint.offsets), joint.values.copy()
    for at, system in zip(many, over_rows(workers, _derivatives, joint, "scores"), strict=True):
        if data.has_fixed_scores(at):
            continue
        table, size = tables[at], tables[at].shape[1]
        sd = ORDERED_SD if contrasts.ordered[at] else LEARNED_SD
        penalty = np.r_[np.ones(size + 1), np.full(size - 1, sd**-2)]
        shift, bend = np.linalg.solve(system[:, :-1] + np.diag(penalty), system[:, -1]).reshape(
            2, -1
        )
        trend = table[:, 0] + table[:, 1:] @ bend[1:]
        scale = data.scale(at)
        if contrasts.ordered[at] and scale is not None:
            on = np.argsort(scale)[: np.isfinite(scale).sum()]
            if (np.diff(trend[on]) <= 0).any():
                continue
            trend = np.clip(trend, trend[on[0]], trend[on[-1]])
        intercepts = values[design.free :][contrasts.starts[at] : contrasts.starts[at + 1]]
        offsets[at] = (
            offsets[at] + table @ (intercepts + shift) + intercepts[0] * table[:, 1:] @ bend[1:]
        )
        intercepts[:] = 0
        tables[at] = with_trend(table, data.margins[at], trend)
    design = Design(replace(contrasts, tables=tables), design.blocks)
    return replace(joint, design=design, offsets=offsets, values=values)
