"""Maximize the pseudo-likelihood, the product of all conditionals, by Newton's method."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded, even_sample, stretches
from dygraph.weigh._blocks import diagonal, times
from dygraph.weigh._conditional import new_batch
from dygraph.weigh._curvature import new_queue
from dygraph.weigh._derivatives import Derivatives, add_derivatives
from dygraph.weigh.conditionals import Joint
from dygraph.weigh.terms import Design
from dygraph.weigh.tuning import (
    CONVERGED,
    DAMPING,
    FIRST_ROWS,
    RIDGE_SD,
    ROWS_PER_SLOT,
    SPARE_SLOTS,
)


def over_rows(
    workers: Workers, function: Callable[..., Any], joint: Joint, unit: str
) -> list[Array]:
    """Add up the arrays that ``function(joint, data, rows)`` gives for each stretch of rows."""
    chunks = stretches(len(workers.shared.weights), joint.design.width + len(joint.design.own) // 8)
    parts = workers.map(
        functools.partial(function, joint),
        ((rows, rows.stop - rows.start) for rows in chunks),
        total=chunks[-1].stop,
        unit=unit,
        small=len(chunks) == 1,
    )
    sums = [np.asarray(part, dtype=float) for part in next(parts)]
    for outcome in parts:
        for total, part in zip(sums, outcome, strict=True):
            total += part
    return sums


def matrices(design: Design, curvature: Array) -> Iterator[tuple[slice, Array]]:
    """Each variable's slots, and a view of its curvature."""
    nodes, cells = design.nodes.tolist(), design.cells.tolist()
    for at in range(len(nodes) - 1):
        size = nodes[at + 1] - nodes[at]
        yield (
            slice(nodes[at], nodes[at + 1]),
            curvature[cells[at] : cells[at + 1]].reshape(size, size),
        )


def _derivatives(densities: Array, joint: Joint, data: Coded, rows: slice) -> Derivatives:
    design, model = joint.design, joint.model
    codes, batch = np.ascontiguousarray(data.codes[:, rows]), new_batch(model)
    cells = design.cells[-1] if densities.any() else 0
    shapes: Any = (len(codes), len(design.own), cells, (2, model.levels[-1]))
    out = Derivatives(*map(np.zeros, shapes))
    queue = new_queue(batch, design.sizes.max())
    features = np.empty((design.width + 1, codes.shape[1]), np.float32)
    counted, weights = joint.counted(codes), data.weights[rows]
    add_derivatives(model, codes, counted, weights, densities, features, batch, queue, out)
    return out


def differentiate(workers: Workers, joint: Joint, rows_per_slot: float = np.inf) -> Derivatives:
    """A variable's curvature is estimated from about `rows_per_slot` rows for each of its slots."""
    data = workers.shared
    shares = rows_per_slot * (joint.design.sizes + SPARE_SLOTS) / len(data.weights)
    densities = np.where(shares < 1, shares / data.usual_weight, np.inf)
    function = functools.partial(_derivatives, densities)
    return Derivatives(*over_rows(workers, function, joint, "joint fit"))


def log_conditionals(workers: Workers, joint: Joint) -> Array:
    return differentiate(workers, joint, 0).values


def ridge(design: Design) -> Array:
    """A parameter's prior precision, counted as often as its likelihood is."""
    return np.where(design.order > 1, design.order / RIDGE_SD**2, 0.01)


def _newton_step(design: Design, curvature: Array, gradient: Array, penalty: Array) -> Array:
    scale = (np.maximum(design.total(diagonal(curvature, design.sizes)), 0) + penalty) ** -0.5

    def product(move: Array) -> Array:
        move = move * scale
        by_slot = times(curvature, design.sizes, move[design.parameter])
        return (design.total(by_slot) + penalty * move) * scale

    system = LinearOperator((len(scale),) * 2, product, dtype=float)
    return cg(system, gradient * scale, rtol=0.01, maxiter=200)[0] * scale


def _matched_margins(joint: Joint, margins: Array) -> list[Array]:
    """A step of proportional fitting, in the directions that a variable's contrasts leave out."""
    offsets = list(joint.offsets)
    for at, table in enumerate(joint.design.contrasts.tables):
        if len(table) > table.shape[1] + 1:
            observed, fitted = margins[:, joint.design.contrasts.levels_of(at)] + 0.01
            change, root = np.log(observed / fitted), np.sqrt(observed)[:, None]
            change -= table @ np.linalg.lstsq(table * root, change * root[:, 0], rcond=None)[0]
            offsets[at] = offsets[at] + change
    return offsets


def maximize(
    workers: Workers, joint: Joint, tolerance: float = CONVERGED, penalty: Array | None = None
) -> tuple[Joint, Derivatives, Array]:
    """The last point that was evaluated, its derivatives, and the step that remains to the mode.

    Steps are damped as by Levenberg and Marquardt, the more after one that fell short.
    """
    design = joint.design
    penalty = ridge(design) if penalty is None else penalty
    rounding = 1e-10  # of the log likelihood

    def evaluate(joint: Joint) -> tuple[float, Derivatives]:
        slopes = differentiate(workers, joint, ROWS_PER_SLOT)
        return float(slopes.values.sum() - penalty @ joint.values**2 / 2), slopes

    (value, slopes), caution = evaluate(joint), 1.0
    for _ in range(60):
        gradient = design.total(slopes.gradient) - penalty * joint.values
        damping = DAMPING[0] * np.abs(gradient) + DAMPING[1] * caution * np.sqrt(
            np.mean(gradient**2)
        )
        step = _newton_step(design, slopes.curvature, gradient, penalty + damping)
        if step @ gradient < tolerance * len(step) - rounding**2 * value:
            break
        moved = replace(
            joint, values=joint.values + step, offsets=_matched_margins(joint, slopes.margins)
        )
        reached, there = evaluate(moved)
        achieved = (reached - value - rounding * value) / (step @ gradient / 2)
        caution = max(caution / 2, 1.0) if achieved > 0.8 else caution * (2 if achieved > 0 else 8)
        if achieved > 0:
            joint, value, slopes = moved, reached, there
    return joint, slopes, step


def independence(data: Coded, design: Design, needs: dict[int, list[int]]) -> Joint:
    offsets = [
        np.log(np.maximum(margin / max(margin.sum(), 1e-300), 1e-18)) for margin in data.margins
    ]
    dtype = np.float32 if data.total < max(2e5, 4 * len(data.weights)) else np.float64
    return Joint(design, np.zeros(len(design.columns)), offsets, needs, dtype)


def started_on_a_sample(data: Coded, joint: Joint) -> Joint:
    """Where rows are very many, take the first steps on a few."""
    if len(data.weights) < 4 * FIRST_ROWS:
        return joint
    count = max(FIRST_ROWS, len(data.weights) // 16)
    rows, weights = even_sample(data.weights, count)
    codes, weights = data.codes.take(rows, axis=1), weights * (count / data.total)
    sample = Workers(replace(data, codes=codes, weights=weights, units=None), 1, False)
    return replace(joint, values=maximize(sample, joint)[0].values)
