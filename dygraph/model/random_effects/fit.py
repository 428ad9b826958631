"""Fit the effects of given terms, estimate their standard deviations, and weigh the evidence.

    log evidence = log likelihood - sum of effects^2 / (2 sd^2) - log det / 2 - cost of the sds

This is Laplace's approximation at the mode. Each sd is MacKay's fixed point,

    sd^2 = sum of the term's effects^2 / its effective parameters.

Its prior is flat in log(sd), between two bounds. The posterior of log(sd) has a width of
sqrt(pi / effective parameters), and the cost is the log of the prior's width over that.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dygraph.core.types import Floats, Integers
from dygraph.model.random_effects._evidence import LEAST_SD, MOST_SD, maximize_evidence
from dygraph.model.random_effects.patterns import Patterns, Target, Term

AT_MODE = 0.05  # the gain of a Newton step, below which no further one is taken
FIRST_SD = 0.5
WIDE_SD = 4.0  # of intercepts, and of adjusted columns, whose shrinking would let confounding in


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

    A table from other rows, which has other cells or levels, is passed over.
    The fit stops early if its evidence will clearly stay below `to_beat`.
    """
    ordered = sorted(
        {(), *target.adjusted, *terms}, key=lambda term: (target.cells(term).count, term)
    )
    cells, starts = stacked_cells(target, patterns, ordered)
    bounds = list(pairwise(starts.tolist()))
    effects = np.zeros((len(target.levels), starts[-1]))
    sds = np.full(len(ordered), FIRST_SD)
    for at, (term, (first, last)) in enumerate(zip(ordered, bounds, strict=True)):
        if term in start and start[term].effects.shape == (len(effects), last - first):
            effects[:, first:last], sds[at] = start[term]
    estimated = np.array([bool(term) and term not in target.adjusted for term in ordered])
    sds[~estimated] = WIDE_SD

    shares, effective, log_evidence = maximize_evidence(
        cells,
        starts,
        patterns.counts,
        patterns.totals,
        patterns.offsets,
        effects,
        sds,
        estimated,
        to_beat,
        AT_MODE,
    )
    narrowing = math.log(MOST_SD / LEAST_SD) * np.sqrt(effective[estimated] / math.pi)
    cost = float(np.log(np.maximum(narrowing, 1)).sum())
    tables = {
        term: Table(effects[:, first:last], sd)
        for term, (first, last), sd in zip(ordered, bounds, sds.tolist(), strict=True)
    }
    return Fit(patterns, tables, shares, float(effective[estimated].sum()), log_evidence - cost)
