"""Fit the effects of given terms, estimate their standard deviations, and weigh the evidence.

    log evidence = log likelihood - sum of effects^2 / (2 sd^2) - log det / 2 - cost of the sds

This is Laplace's approximation at the mode. Each sd is MacKay's fixed point,

    sd^2 = sum of the term's effects^2 / its effective parameters.

Its prior is flat in log(sd), between the bounds below. The posterior of log(sd) has a width of
sqrt(pi / effective parameters), and the cost is the log of the prior's width over that.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dygraph.core.types import Floats, Integers
from dygraph.model.random_effects._newton import climb, laplace
from dygraph.model.random_effects.patterns import Patterns, Target, Term

LEAST_SD = 0.15  # a log odds ratio of two by two has twice the sd of an effect
MOST_SD = 4.0  # enough for a level that never occurs in a cell of thousands
FIRST_SD = 0.5
WIDE_SD = 4.0  # of intercepts, and of adjusted columns, whose shrinking would let confounding in
CONVERGED = 0.05  # of the log evidence
MOST_ROUNDS = 30


class Table(NamedTuple):
    effects: Floats  # (levels, cells)
    sd: float


@dataclass(frozen=True, eq=False)
class Fit:
    patterns: Patterns
    tables: dict[Term, Table]  # with the intercept, whose term is ()
    shares: Floats  # (levels, patterns) the fitted probabilities
    effective: float  # parameters, besides the intercepts and the adjusted columns
    log_evidence: float


def stacked_cells(
    target: Target, patterns: Patterns, terms: list[Term]
) -> tuple[Integers, Integers]:
    """(terms, patterns) cells, numbered through all terms, and (terms + 1,) where each starts."""
    starts = np.cumsum([0] + [target.cells(term).count for term in terms])
    cells = np.empty((len(terms), patterns.cells.count), np.int32)
    for at, term in enumerate(terms):
        cells[at] = target.cells(term).of_rows[patterns.examples] + starts[at]
    return cells, starts


def fit_tables(
    target: Target,
    patterns: Patterns,
    terms: Iterable[Term],
    start: Mapping[Term, Table],
    to_beat: float = -math.inf,
) -> Fit:
    """`patterns` must tell apart the cells of all `terms`. `start` may hold any of their tables.

    The fit stops early if its evidence will clearly stay below `to_beat`.
    """
    ordered = sorted(
        {(), *target.adjusted, *terms}, key=lambda term: (target.cells(term).count, term)
    )
    cells, starts = stacked_cells(target, patterns, ordered)
    sizes = np.diff(starts)
    small = int(starts[-2])
    effects = np.zeros((len(target.levels), starts[-1]))
    sds = np.full(len(ordered), FIRST_SD)
    for at, term in enumerate(ordered):
        if term in start:
            effects[:, starts[at] : starts[at + 1]], sds[at] = start[term]
    estimated = np.array([bool(term) and term not in target.adjusted for term in ordered])
    sds[~estimated] = WIDE_SD

    for _ in range(MOST_ROUNDS):
        precisions = np.repeat(sds**-2, sizes)
        shares, height = climb(
            cells,
            small,
            patterns.counts,
            patterns.totals,
            patterns.offsets,
            precisions,
            effects,
            CONVERGED,
        )
        log_det, by_cell = laplace(cells, small, patterns.totals, shares, precisions)
        effective = np.maximum(np.add.reduceat(by_cell, starts[:-1]), 1e-9)
        squares = np.add.reduceat((effects**2).sum(axis=0), starts[:-1])
        better = np.sqrt(squares / effective).clip(LEAST_SD, MOST_SD)
        better[~estimated] = WIDE_SD
        to_gain = (effective + 1) @ np.log(better / sds) ** 2
        if to_gain < CONVERGED or height - log_det / 2 + 10 * to_gain < to_beat:
            break
        sds = better

    narrowing = math.log(MOST_SD / LEAST_SD) * np.sqrt(effective[estimated] / math.pi)
    cost = np.log(np.maximum(narrowing, 1)).sum()
    tables = {
        term: Table(effects[:, starts[at] : starts[at + 1]], float(sds[at]))
        for at, term in enumerate(ordered)
    }
    return Fit(
        patterns,
        tables,
        shares,
        float(effective[estimated].sum()),
        float(height - log_det / 2 - cost),
    )
