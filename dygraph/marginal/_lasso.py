"""Kernels that follow the path of (t - m)' P (t - m) / 2 + level * sum |t_j| / m_j^2.

Between two knots everything is linear in the level. With A the active terms, s their signs
times their penalties, and R the Cholesky factor of P[A, A]:

    basis = R^-T P[A, :]      fit = R^-T (P m)[A]      tilt = R^-T s
    t[A]  = R^-1 fit - level * R^-1 tilt            = free - level * drift
    P (m - t) = (P m - basis' fit) + level * basis' tilt = residual + level * slope

Each knot is thus a ratio, never a difference from the previous level, and no tolerance is
absolute: penalties may span any number of orders of magnitude.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.jit import lean_kernel, step
from dygraph.core.types import Floats, Integers
from dygraph.marginal.posterior._corner import ROUNDING, Corner, precision_row

_TIE = 1 - 1e-10  # levels within this ratio are one knot


class Path(NamedTuple):
    """Work space. The first three are indexed by term, the rest by place in `active`."""

    penalty: Floats  # infinite for a term that is active or can never enter
    residual: Floats
    slope: Floats
    basis: Floats  # (places, terms)
    active: Integers  # the term in each place
    signed: Floats  # s
    fit: Floats
    tilt: Floats
    free: Floats
    drift: Floats
    value: Floats  # the coefficients at the current knot


class Knot(NamedTuple):
    level: float
    size: int  # active terms
    unexplained: float  # the distance that the active terms would leave if unpenalized
    term: int  # the term that enters or leaves just below this knot; -1 if none
    place: int  # its place in `active` if it leaves; -1 if it enters
    distance: float
    kept: int  # non-zero coefficients


def new_path(terms: int) -> Path:
    # Rows of the basis cost memory only once they are written. The odd width keeps them from
    # sharing cache sets.
    basis = np.empty((terms, terms + 8))
    active = np.empty(terms, dtype=np.int64)
    penalty, residual, slope, *by_place = np.empty((9, terms + 8))
    return Path(penalty, residual, slope, basis, active, *by_place)


@lean_kernel
def start_path(
    path: Path, mean: Floats, natural_parameter: Floats, distance: float, rounding: float
) -> Knot:
    """The state above the first knot, given P m and m' P m. A zero mean never enters."""
    for term in range(len(mean)):
        path.penalty[term] = 1 / (mean[term] * mean[term]) if abs(mean[term]) > rounding else np.inf
        path.residual[term] = natural_parameter[term]
        path.slope[term] = 0.0
    return Knot(np.inf, 0, distance, -1, -1, distance, 0)


@step
def _enter_term(path: Path, count: int, term: int, terms: int) -> float:
    """Extend the factor; the term's row of P is in the next row of the basis. Returns the gain."""
    row = path.basis[count]
    floor = row[term] * 1e-16
    for place in range(count):
        earlier = path.basis[place]
        overlap = earlier[term]
        for other in range(terms):
            row[other] -= overlap * earlier[other]
    scale = 1 / math.sqrt(max(row[term], floor))
    signed = math.copysign(path.penalty[term], path.residual[term])
    fit = path.residual[term] * scale
    tilt = (signed - path.slope[term]) * scale
    for other in range(terms):
        row[other] *= scale
        path.residual[other] -= fit * row[other]
        path.slope[other] += tilt * row[other]
    row[term] = 1 / scale
    path.active[count] = term
    path.signed[count] = signed
    path.fit[count] = fit
    path.tilt[count] = tilt
    path.penalty[term] = np.inf
    return fit * fit


@step
def _rotate(values: Floats, place: int, cos: float, sin: float) -> None:
    upper = values[place]
    lower = values[place + 1]
    values[place] = cos * upper + sin * lower
    values[place + 1] = cos * lower - sin * upper


@step
def _drop_term(path: Path, count: int, leaving: int, terms: int) -> float:
    """Rotate a term out of the factor. Returns the loss."""
    path.penalty[path.active[leaving]] = abs(path.signed[leaving])
    for place in range(leaving, count - 1):
        term = path.active[place + 1]
        path.active[place] = term
        path.signed[place] = path.signed[place + 1]
        upper = path.basis[place]
        lower = path.basis[place + 1]
        length = math.sqrt(upper[term] * upper[term] + lower[term] * lower[term])
        cos = upper[term] / length
        sin = lower[term] / length
        for other in range(terms):
            above = upper[other]
            below = lower[other]
            upper[other] = cos * above + sin * below
            lower[other] = cos * below - sin * above
        _rotate(path.fit, place, cos, sin)
        _rotate(path.tilt, place, cos, sin)
    row = path.basis[count - 1]
    fit = path.fit[count - 1]
    tilt = path.tilt[count - 1]
    for other in range(terms):
        path.residual[other] += fit * row[other]
        path.slope[other] -= tilt * row[other]
    return fit * fit


@step
def _solve_active(path: Path, count: int) -> None:
    for place in range(count - 1, -1, -1):
        row = path.basis[place]
        free = path.fit[place]
        drift = path.tilt[place]
        inverse = 1 / row[np.uint64(path.active[place])]
        for later in range(place + 1, count):
            later_place = np.uint64(later)
            entry = row[np.uint64(path.active[later_place])]
            free -= entry * path.free[later_place]
            drift -= entry * path.drift[later_place]
        path.free[place] = free * inverse
        path.drift[place] = drift * inverse


@step
def _next_event(path: Path, count: int, terms: int, level: float) -> tuple[float, int, int]:
    """The highest level, up to the current one, at which a term enters or leaves.

    Among events at the current level the lowest term goes first, which cannot cycle (Murty's
    rule for linear complementarity problems).
    """
    best = 0.0
    chosen = leaving = -1
    for term in range(terms):
        residual = path.residual[term]
        room = path.penalty[term] - math.copysign(1.0, residual) * path.slope[term]
        event_level = abs(residual) / room if room > 0 else (level if residual != 0 else 0.0)
        if event_level >= level * _TIE:
            event_level = level
        if event_level > best and path.penalty[term] < np.inf:
            best = event_level
            chosen = term
    for place in range(count):
        if path.free[place] * path.signed[place] < 0:
            event_level = path.free[place] / path.drift[place]
            if not 0 < event_level < level * _TIE:
                event_level = level
            if event_level > best or (event_level == best and path.active[place] < chosen):
                best = event_level
                chosen = path.active[place]
                leaving = place
    return best, chosen, leaving


@step
def _evaluate(path: Path, count: int, level: float) -> tuple[float, int]:
    """Set the coefficients at `level`. Returns the distance due to shrinkage, and how many."""
    shrinkage = 0.0
    kept = 0
    for place in range(count):
        value = path.free[place] - level * path.drift[place]
        nonzero = abs(value) > abs(path.free[place]) * (1 - _TIE)
        path.value[place] = value if nonzero else 0.0
        kept += nonzero
        shrinkage += (level * path.tilt[place]) ** 2
    return shrinkage, kept


@step
def _advance(path: Path, knot: Knot, corner: Corner, dense: Floats, terms: int) -> Knot:
    count = knot.size
    unexplained = knot.unexplained
    term = knot.term
    place = knot.place
    level = knot.level
    for _ in range(8 * terms + 8):  # a bound on ties, should rounding defeat the rule
        if place >= 0:
            unexplained += _drop_term(path, count, place, terms)
            count -= 1
        elif term >= 0:
            row = path.basis[count][:terms]
            if len(dense):
                for other in range(terms):
                    row[other] = dense[term, other]
            else:
                precision_row(corner, term, row)
            unexplained -= _enter_term(path, count, term, terms)
            count += 1
        _solve_active(path, count)
        level, term, place = _next_event(path, count, terms, knot.level)
        if level < knot.level:
            break
    shrinkage, kept = _evaluate(path, count, level)
    distance = unexplained + shrinkage if level > 0 else 0.0
    return Knot(level, count, unexplained, term, place, distance, kept)


@lean_kernel
def next_knot(path: Path, knot: Knot, corner: Corner, dense: Floats, terms: int) -> Knot:
    """Pass `knot` and stop at the next. P is `dense`, or if that is empty comes from `corner`."""
    return _advance(path, knot, corner, dense, terms)


@step
def select_corner(
    path: Path,
    corner: Corner,
    cells: int,
    distance: float,
    radius: float,
    full_path: bool,
    kept: Integers,
) -> int:
    """Write the terms of the chosen knot into `kept`, and return their number."""
    knot = start_path(path, corner.mean[:cells], corner.natural_parameter, distance, ROUNDING)
    fewest = cells
    for _ in range(64 * cells):
        knot = _advance(path, knot, corner, path.basis[:0], cells)
        if knot.distance <= radius and knot.kept < fewest:
            fewest = 0
            for place in range(knot.size):
                kept[fewest] = path.active[place]
                fewest += path.value[place] != 0
            if not full_path:
                break
        if knot.level == 0:
            break
    if fewest == cells:  # the path never ended; its end is the mean itself
        fewest = 0
        for term in range(cells):
            kept[fewest] = term
            fewest += abs(corner.mean[term]) > ROUNDING
    return fewest
