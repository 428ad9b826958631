"""Maximize the pseudo-likelihood, the product of all conditionals, by Newton's method."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.data.observations import level_counts
from dygraph.weigh.conditionals import Joint, fit_rows
from dygraph.weigh.terms import Design
from dygraph.weigh.tuning import CONVERGED, DAMPING, RIDGE_SD


class Derivatives(NamedTuple):
    values: Array  # each variable's conditional log likelihood
    gradient: Array  # by slot
    curvature: Array  # each variable's matrix over its slots, flattened and joined
    margins: Array  # observed and fitted weight of each level of the many-level variables


def over_rows(
    workers: Workers, function: Callable[..., Any], joint: Joint, unit: str
) -> list[Array]:
    """Add up the arrays that ``function(joint, data, rows)`` gives for each stretch of rows."""
    chunks = workers.shared.chunks(joint.design.shape[1])
    parts = workers.map(
        functools.partial(function, joint),
        ((rows, rows.stop - rows.start) for rows in chunks),
        total=chunks[-1].stop,
        unit=unit,
        small=len(chunks) == 1,
    )
    sums = [np.array(part, dtype=float) for part in next(parts)]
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


def _derivatives(joint: Joint, data: Coded, rows: slice) -> Derivatives:
    design, codes = joint.design, data.codes[:, rows]
    features, chances, means, logs = fit_rows(joint, codes)
    weights = joint.counted(codes) * data.weights[rows].astype(joint.dtype)
    gradient, curvature = np.empty(len(design.own)), np.empty(design.cells[-1], joint.dtype)
    starts, runs, margins = (
        design.contrasts.starts.tolist(),
        design.runs.tolist(),
        [np.empty((2, 0))],
    )
    scratch = np.empty((2, np.diff(design.nodes).max(), codes.shape[1]), joint.dtype)
    for at, (slots, matrix) in enumerate(matrices(design, curvature)):
        own, table = (
            slice(starts[at], starts[at + 1]),
            design.contrasts.tables[at].astype(joint.dtype),
        )
        values = features.take(design.feature[slots], 0, scratch[0, : len(matrix)], "clip")
        residuals = (features[own] - means[own]) * weights[at]
        ends = [end - slots.start for end in runs[own.start : own.stop + 1]]
        for residual, (start, stop) in zip(residuals, pairwise(ends), strict=True):
            gradient[slots][start:stop] = values[start:stop] @ residual
        if len(table) == 2:
            values *= np.sqrt(weights[at] * chances[at][0] * chances[at][1]) * (table[1] - table[0])
            np.matmul(values, values.T, out=matrix)
        else:
            _fill_curvature(matrix, values, ends, table, chances[at], weights[at], scratch[1])
        if len(table) > len(residuals) + 1:
            observed = level_counts(codes[at], weights[at], len(table))
            margins.append(np.array([observed, chances[at] @ weights[at]]))
    totals = np.einsum("vn,vn->v", logs, weights)
    return Derivatives(totals, gradient, curvature, np.hstack(margins))


def _fill_curvature(
    matrix: Array,
    values: Array,
    ends: list[int],
    table: Array,
    chances: Array,
    weights: Array,
    scratch: Array,
) -> None:
    """Between two slots: their features times the covariance of their contrasts, over the rows."""
    means, weighted = table.T @ chances, chances * weights
    runs = list(pairwise(ends))
    for own, (start, stop) in enumerate(runs):
        covariances = (table[:, own:].T * table[:, own]) @ weighted
        covariances -= means[own:] * (means[own] * weights)
        for covariance, (first, last) in zip(covariances, runs[own:], strict=True):
            np.multiply(values[first:last], covariance, out=scratch[first:last])
        matrix[start:stop, start:] = values[start:stop] @ scratch[start : ends[-1]].T
        matrix[stop:, start:stop] = matrix[start:stop, stop:].T


def differentiate(workers: Workers, joint: Joint) -> Derivatives:
    return Derivatives(*over_rows(workers, _derivatives, joint, "joint fit"))


def _log_conditionals(joint: Joint, data: Coded, rows: slice) -> list[Array]:
    codes = data.codes[:, rows]
    return [(fit_rows(joint, codes).logs * joint.counted(codes)) @ data.weights[rows]]


def log_conditionals(workers: Workers, joint: Joint) -> Array:
    return over_rows(workers, _log_conditionals, joint, "joint fit")[0]


def ridge(design: Design) -> Array:
    """A parameter's prior precision, counted as often as its likelihood is."""
    return np.where(design.order > 1, design.order / RIDGE_SD**2, 0.01)


def _newton_step(design: Design, curvature: Array, gradient: Array, penalty: Array) -> Array:
    sizes = np.diff(design.nodes)
    lengths, first = np.repeat(sizes, sizes), np.repeat(design.nodes[:-1], sizes)
    rows = np.r_[0, np.cumsum(lengths)]
    columns = np.arange(rows[-1]) - np.repeat(rows[:-1] - first, lengths)
    by_slot = sparse.csr_array((curvature, columns, rows), (len(lengths),) * 2)
    scale = (np.maximum(design.total(by_slot.diagonal()), 0) + penalty) ** -0.5

    def times(move: Array) -> Array:
        move = move * scale
        return (design.total(by_slot @ move[design.parameter]) + penalty * move) * scale

    system = LinearOperator((len(scale),) * 2, times, dtype=float)
    return cg(system, gradient * scale, rtol=0.01, maxiter=200)[0] * scale


def _matched_margins(joint: Joint, margins: Array) -> list[Array]:
    """A step of proportional fitting, in the directions that a variable's contrasts leave out."""
    offsets, taken = list(joint.offsets), 0
    for at, table in enumerate(joint.design.contrasts.tables):
        if len(table) > table.shape[1] + 1:
            observed, fitted = margins[:, taken : taken + len(table)] + 0.01
            change, root = np.log(observed / fitted), np.sqrt(observed)[:, None]
            change -= table @ np.linalg.lstsq(table * root, change * root[:, 0], rcond=None)[0]
            offsets[at], taken = offsets[at] + change, taken + len(table)
    return offsets


def maximize(
    workers: Workers, joint: Joint, tolerance: float = CONVERGED, penalty: Array | None = None
) -> tuple[Joint, Derivatives, Array]:
    """The last point that was evaluated, its derivatives, and the step that remains to the mode.

    Steps are damped as by Levenberg and Marquardt, the more after one that fell short.
    """
    design = joint.design
    penalty = ridge(design) if penalty is None else penalty
    rounding = 100 * np.finfo(joint.dtype).eps

    def evaluate(joint: Joint) -> tuple[float, Derivatives]:
        slopes = differentiate(workers, joint)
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
