"""One variable's conditional distribution: a hierarchical multinomial logit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations
from typing import Any

import numpy as np

from dygraph._typing import Array
from dygraph.data.coded import Coded
from dygraph.refine._design import MAX_ORDER, Design, fill_design
from dygraph.refine._logit import Newton, fit_logit
from dygraph.refine._patterns import Patterns

Term = tuple[int, ...]  # ascending variables; () is the intercept
Terms = tuple[Term, ...]  # by order, so that a term follows its sub-terms

Model = dict[Term, float]  # each term's prior standard deviation, in the order of `Terms`

# A term's contrasts are weak, ordinary or nearly deterministic. Each standard deviation comes
# with its log prior odds against the ordinary one.
USUAL_SD = 1.0
SCALES = {USUAL_SD: 0.0, 1 / 3: -math.log(2), 3.0: -math.log(2)}
INTERCEPT_SD = 5.0
PRODUCT_COST = math.log(2)  # log prior odds against each product of neighbours
MAX_PARAMETERS = 600

# A target with more levels has one binary logit for each level but the most frequent. Such
# levels are rare, hence nearly independent, and the cost falls from cubic to linear in them.
MAX_JOINT_LEVELS = 12


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    evidence: float  # Laplace's approximation to the log marginal likelihood
    occam: float  # the part of it that pays for the parameters, as a positive number
    coefficients: dict[Term, Array]  # each (features, target's levels - 1)
    design: Design
    chances: Array  # (patterns, target's levels)
    counts: Array  # likewise

    @cached_property
    def terms(self) -> Terms:
        return tuple(self.model)

    @cached_property
    def score(self) -> float:
        """The evidence plus the log prior of the scales and products, but not of the neighbours."""
        return self.evidence + sum(
            SCALES[sd] - PRODUCT_COST * (len(term) > 1) for term, sd in self.model.items() if term
        )


def hierarchy(terms: Iterable[Term]) -> Terms:
    """The terms with all their sub-terms."""
    closed: set[Term] = {()}
    for term in terms:
        if term not in closed:
            for order in range(1, len(term) + 1):
                closed.update(combinations(sorted(term), order))
    return tuple(sorted(sorted(closed), key=len))


def neighbours_in(terms: Terms) -> tuple[int, ...]:
    return tuple(term[0] for term in terms if len(term) == 1)


def without(terms: Terms, part: Term) -> Terms:
    """The terms that do not hold all of `part`."""
    held = set(part)
    return tuple(term for term in terms if not held.issubset(term))


def widths(data: Coded, terms: Terms) -> list[int]:
    """The number of features of each term."""
    sizes = data.size_list
    return [math.prod([sizes[variable] - 1 for variable in term]) for term in terms]


def within_limit(data: Coded, target: int, terms: Terms) -> bool:
    classes = data.size_list[target]
    free = classes - 1 if classes <= MAX_JOINT_LEVELS else 1
    return sum(widths(data, terms)) * free <= MAX_PARAMETERS


def with_scales(terms: Terms, known: Model) -> Model:
    return {term: known.get(term, USUAL_SD if term else INTERCEPT_SD) for term in terms}


def forecast(log_bf: Any, occam: Any, parameters: Any, factor: float) -> Any:
    """What a log Bayes factor would become if its terms' prior were `factor` times as wide.

    Were their information spherical, `occam` would give the ratio of prior to sampling variance
    and `log_bf` their chi-square, and with those the evidence at any scale.
    """
    ratio = np.expm1(np.minimum(2 * occam / parameters, 100))
    spread = ratio * factor**2
    fit = (log_bf + occam) * factor**2 * (1 + ratio) / (1 + spread)
    return fit - parameters / 2 * np.log1p(spread)


def fit_model(data: Coded, patterns: Patterns, model: Model, near: Fit | None = None) -> Fit:
    """Fit a model whose variables are among the patterns'. `near` is only a starting point."""
    terms = tuple(model)
    starts = [0, *accumulate(widths(data, terms))]
    design, log_det = _design(data, patterns, model, starts)
    counts = patterns.counts
    coefficients = np.zeros((starts[-1], counts.shape[1] - 1))
    blocks = {term: coefficients[starts[at] : starts[at + 1]] for at, term in enumerate(terms)}
    if near is not None:
        for term, block in blocks.items():
            if term in near.coefficients:
                block[:] = near.coefficients[term]
    if counts.shape[1] <= MAX_JOINT_LEVELS:
        evidence, occam, chances = _newton(design, log_det, counts, coefficients.ravel())
    else:
        evidence, occam, chances = _level_by_level(design, log_det, counts, coefficients)
    return Fit(model, evidence, occam, blocks, design, chances, counts)


def _design(
    data: Coded, patterns: Patterns, model: Model, starts: list[int]
) -> tuple[Design, float]:
    column = {variable: at for at, variable in enumerate(patterns.variables)}
    padded = [[column[v] for v in term] + [-1] * (MAX_ORDER - len(term)) for term in model]
    design = Design(
        np.array(starts, dtype=np.int64),
        np.empty((len(patterns.counts), len(model)), dtype=np.uint32),
        np.empty(len(patterns.counts), dtype=np.int64),
        np.zeros((starts[-1], starts[-1])),
    )
    sizes = np.array([data.size_list[variable] for variable in column], dtype=np.int64)
    sds = np.array(list(model.values()))
    log_det = fill_design(design, np.array(padded, dtype=np.int64), sizes, patterns.levels, sds)
    return design, log_det


def _newton(
    design: Design, log_det: float, counts: Array, coefficients: Array
) -> tuple[float, float, Array]:
    size, free = len(coefficients), counts.shape[1] - 1
    newton = Newton(
        coefficients,
        np.empty(counts.shape),
        np.empty((size, size)),
        np.empty(size),
        np.empty(size),
        np.empty((free, free)),
    )
    return *fit_logit(design, log_det, counts, newton), newton.chances


def _level_by_level(
    design: Design, log_det: float, counts: Array, coefficients: Array
) -> tuple[float, float, Array]:
    evidence = occam = 0.0
    totals, chances = counts.sum(axis=1), np.zeros(counts.shape)
    for level in range(1, counts.shape[1]):
        split = np.column_stack([totals - counts[:, level], counts[:, level]])
        column = coefficients[:, level - 1].copy()
        own_evidence, own_occam, own_chances = _newton(design, log_det, split, column)
        evidence, occam = evidence + own_evidence, occam + own_occam
        coefficients[:, level - 1], chances[:, level] = column, own_chances[:, 1]
    return evidence, occam, chances
