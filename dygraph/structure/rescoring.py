"""Adjust each trend to what the joint fit shows, as in one step of fitting an RC model.

The first scores come from ranks or marginal tables. A trend that is a little off leaves some
dependence unexplained at every one of its edges, and that would pass for further edges.

With eta the predictor of a variable's trend, each of its contrasts f_c gains the terms
f_c (shift_c + loading_c eta). One Newton step from zero gives them, and the new trend is

    f_1 + sum_(c > 1) loading_c f_c
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dygraph.core.coded import Coded, rising_codes
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats
from dygraph.model.contrasts import with_trend
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.joint import Joint, fit_rows, sum_over_rows

ORDERED_SD = 0.1  # how far the joint fit may move a scale's scores; ranks are nearly right
LEARNED_SD = 0.5  # the same for learned scores, which came from marginal tables


def adjust_scores(workers: Workers[Coded], joint: Joint, linked: Flags) -> Joint:
    """Only variables that are surely `linked` to another; the rest would be fitted to noise."""
    data = workers.shared
    many = np.flatnonzero(data.sizes > 2).tolist()
    if not many:
        return joint
    tables = list(joint.contrasts.tables)
    offsets = list(joint.offsets)
    values = joint.values.copy()
    systems = sum_over_rows(workers, _newton_systems, joint, "scores")
    for variable, system in zip(many, systems, strict=True):
        if data.has_fixed_scores(variable) or not linked[variable]:
            continue
        table = tables[variable]
        ordered = joint.contrasts.ordered[variable]
        scale = data.scale(variable)
        sds = np.full(table.shape[1], ORDERED_SD if ordered else LEARNED_SD)
        if scale is not None:
            sds[table[np.isnan(scale)].any(axis=0)] = 1e-9  # what is off the scale stays out
        shift, loading = _solve(system, sds)
        change = table[:, 1:] @ loading[1:]
        trend = table[:, 0] + change
        if ordered and scale is not None and _breaks_order(table[:, 0], trend, scale):
            continue
        # The intercepts belong to the old contrasts, so they move into the offsets.
        span = joint.layout.intercepts_of(variable)
        intercepts = joint.values[span]
        offsets[variable] = (
            offsets[variable] + table @ (intercepts + shift) + intercepts[0] * change
        )
        values[span] = 0
        tables[variable] = with_trend(table, data.margins[variable], trend)
    layout = Layout(
        replace(joint.contrasts, tables=tables), joint.layout.blocks, joint.layout.controls
    )
    return replace(joint, layout=layout, offsets=offsets, values=values)


def _newton_systems(joint: Joint, data: Coded, rows: slice) -> list[Floats]:
    """For each variable of several levels: [curvature | gradient] of its shifts and loadings."""
    codes = data.codes[:, rows]
    contrasts = joint.contrasts
    fitted = fit_rows(joint, codes, data.fine.on_rows(rows))
    weights = joint.counted(codes) * data.weights[rows]
    systems = []
    for variable in np.flatnonzero(data.sizes > 2).tolist():
        table = contrasts.tables[variable]
        eta = fitted.predictors[contrasts.trends[variable]]
        means = fitted.means[contrasts.of(variable)].astype(float)
        powers = np.array(
            [weights[variable], weights[variable] * eta, weights[variable] * eta**2]
        )  # (3, rows)
        by_level = powers @ fitted.probabilities[contrasts.levels_of(variable)].T
        squares = (table.T * by_level[:, None]) @ table
        constant, linear, quadratic = squares - (means * powers[:, None]) @ means.T
        curvature = np.block([[constant, linear], [linear, quadratic]])
        residuals = fitted.features[contrasts.of(variable)] - means
        gradient = powers[:2] @ residuals.T
        systems.append(np.column_stack([curvature, gradient.ravel()]))
    return systems


def _solve(system: Floats, loading_sds: Floats) -> Floats:
    """(2, contrasts) the shifts and the loadings. The trend's own only rescales it."""
    count = len(system) // 2
    penalty = np.ones(2 * count)
    penalty[count + 1 :] = loading_sds[1:] ** -2
    step = np.linalg.solve(system[:, :-1] + np.diag(penalty), system[:, -1])
    return step.reshape(2, count)


def _breaks_order(before: Floats, after: Floats, scale: Floats) -> bool:
    rising = rising_codes(scale)
    distinct = np.diff(before[rising]) > 1e-9  # a sparse level is tied with its neighbour
    return not distinct.any() or bool((np.diff(after[rising])[distinct] <= 0).any())
