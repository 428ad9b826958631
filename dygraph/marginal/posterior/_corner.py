"""Kernels for the optimal normal posterior of one table in the corner parametrization.

Term t belongs to cell t: it holds the variables that are off their baseline there. Place 0,
the baseline cell, is the intercept and no term. With w = 1 / trigamma(beta), and W(a) the sum
of w over the cells that match term a, the precision is W(a and b) - W(a) W(b) / W(all).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, zeta

from dygraph.core.runtime.jit import step
from dygraph.core.types import Floats, Integers

ROUNDING = 1e-13  # a mean smaller than this is a zero that rounding has disturbed


class Corner(NamedTuple):
    shape: Integers  # levels of each variable, padded with 1
    mean: Floats  # (cells,) like the next three
    mass: Floats  # W of each term
    natural_parameter: Floats  # the precision times the mean
    meet: Integers  # scratch: the term "a and b" for each b


def new_corner(k: int, cells: int) -> Corner:
    shape = np.ones(k, dtype=np.int64)
    meet = np.empty(cells, dtype=np.int64)
    return Corner(shape, np.empty(cells), np.empty(cells), np.empty(cells), meet)


def polygamma_table(prior: float) -> Floats:
    """Digamma and 1 / trigamma of the prior plus each small whole count."""
    beta = prior + np.arange(4096)
    return np.column_stack([digamma(beta), 1 / zeta(2, beta)])


@step
def _polygammas(x: float) -> tuple[float, float]:
    """Digamma and 1 / trigamma, by recurrence and then the asymptotic series."""
    first = second = 0.0
    while x < 20.0:
        first -= 1 / x
        second += 1 / (x * x)
        x += 1.0
    r = 1 / x
    s = r * r
    first += math.log(x) - r / 2 - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
    second += r + s / 2 + r * s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - s * 5 / 66))))
    return first, 1 / second


@step
def _sweep_axes(corner: Corner, cells: int) -> None:
    """Difference the mean along each axis; sum the mass and natural parameter into its baseline."""
    mean = corner.mean
    mass = corner.mass
    natural_parameter = corner.natural_parameter
    stride = 1
    for axis in range(len(corner.shape) - 1, -1, -1):
        span = stride * corner.shape[axis]
        block = 0
        while block < cells:
            start = block + stride
            while start < block + span:
                for offset in range(stride):
                    base = np.uint64(block + offset)
                    cell = np.uint64(start + offset)
                    mean[cell] -= mean[base]
                    mass[base] += mass[cell]
                    natural_parameter[base] += natural_parameter[cell]
                start += stride
            block += span
        stride = span


@step
def fit_corner(corner: Corner, counts: Floats, prior: float, table: Floats) -> tuple[float, float]:
    """Fill in the posterior, and return the squared distance of zero and the spread of w."""
    mean = corner.mean
    mass = corner.mass
    natural_parameter = corner.natural_parameter
    cells = len(counts)
    total = centre = distance = most = 0.0
    least = np.inf
    for cell in range(cells):
        whole = int(counts[cell])
        if whole < len(table) and whole == counts[cell]:
            mean[cell] = table[whole, 0]
            mass[cell] = table[whole, 1]
        else:
            mean[cell], mass[cell] = _polygammas(counts[cell] + prior)
        least = min(least, mass[cell])
        most = max(most, mass[cell])
        total += mass[cell]
        centre += mass[cell] * mean[cell]
    centre /= total
    for cell in range(cells):
        natural_parameter[cell] = mass[cell] * (mean[cell] - centre)
        distance += natural_parameter[cell] * (mean[cell] - centre)
    _sweep_axes(corner, cells)
    mean[0] = 0.0
    return distance, most / least


@step
def _meet_terms(corner: Corner, term: int) -> None:
    """For every b, the term "term and b"; negative if they disagree on a variable's level."""
    meet = corner.meet
    meet[0] = 0
    stride = 1
    for axis in range(len(corner.shape) - 1, -1, -1):
        levels = corner.shape[axis]
        term_level = term % levels
        term //= levels
        for level in range(levels - 1, -1, -1):
            agree = term_level == 0 or level == 0 or level == term_level
            shift = max(term_level, level) * stride if agree else -(1 << 40)
            target = meet[level * stride : (level + 1) * stride]
            for cell in range(stride):
                target[cell] = meet[cell] + shift
        stride *= levels


@step
def precision_row(corner: Corner, term: int, row: Floats) -> None:
    mass = corner.mass
    share = mass[term] / mass[0]
    if len(row) == 1 << len(corner.shape) and corner.shape[-1] == 2:  # all binary
        for other in range(len(row)):
            row[other] = mass[np.uint64(term | other)] - share * mass[other]
    else:
        _meet_terms(corner, term)
        for other in range(len(row)):
            both = corner.meet[other]
            row[other] = (mass[np.uint64(both)] if both >= 0 else 0.0) - share * mass[other]
