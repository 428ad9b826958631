"""One variable's conditional distribution: a hierarchical multinomial logit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import accumulate, combinations, filterfalse
from typing import Any, NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.refine._design import Design
from dygraph.refine._logit import fit_logit
from dygraph.refine._patterns import Patterns
from dygraph.refine.tuning import (
    CHEAP_PRODUCTS,
    INTERCEPT_SD,
    MAX_JOINT_LEVELS,
    MAX_ORDER,
    PRODUCT_COST,
    SCALES,
    THOROUGH,
    USUAL_SD,
    Effort,
)

Term = tuple[int, ...]  # ascending variables; () is the intercept
Terms = tuple[Term, ...]  # by order, so that a term follows its sub-terms

Model = dict[Term, float]  # each term's prior standard deviation, in the order of `Terms`


class Fit(NamedTuple):
    model: Model
    terms: Terms
    evidence: float  # Laplace's approximation to the log marginal likelihood
    occam: float  # the part of it that pays for the parameters, as a positive number
    score: float  # the evidence plus the log prior of scales and products, but not of neighbours
    coefficients: dict[Term, Array]  # each (features, logits)
    design: Design
    chances: Array  # (patterns, target's levels)
    counts: Array  # likewise


def hierarchy(terms: Iterable[Term]) -> Terms:
    """The terms with all their sub-terms."""
    closed: set[Term] = {()}
    for term in terms:
        if term not in closed:
            for order in range(1, len(term) + 1):
                closed.update(combinations(sorted(term), order))
    return tuple(sorted(sorted(closed), key=len))


def neighbours_in(terms: Terms) -> tuple[int, ...]:
    return tuple([term[0] for term in terms if len(term) == 1])


def without(terms: Terms, part: Term) -> Terms:
    """The terms that do not hold all of `part`."""
    return tuple(filterfalse(set(part).issubset, terms))


def widths(data: Coded, terms: Terms) -> list[int]:
    """The number of features of each term."""
    sizes, counts = data.size_list, []
    for term in terms:
        count = 1
        for variable in term:
            count *= sizes[variable] - 1
        counts.append(count)
    return counts


def within_limit(data: Coded, target: int, terms: Terms, effort: Effort) -> bool:
    classes = data.size_list[target]
    free = classes - 1 if classes <= MAX_JOINT_LEVELS else 2
    neighbours = len(neighbours_in(terms))
    return neighbours <= effort.neighbours and sum(widths(data, terms)) * free <= effort.parameters


def with_scales(terms: Terms, known: Model) -> Model:
    return {term: known.get(term, USUAL_SD if term else INTERCEPT_SD) for term in terms}


def log_bf_at_scale(
    log_bf: Any, occam: Any, parameters: Any, factor: float, lib: Any = math
) -> Any:
    """What a log Bayes factor would become if its terms' prior were `factor` times as wide.

    Were their information spherical, `occam` would give the ratio of prior to sampling variance
    and `log_bf` their chi-square, and with those the evidence at any scale. For arrays, `lib`
    is NumPy.
    """
    ratio = lib.expm1(2 * occam / parameters)
    spread = ratio * factor**2
    fit = (log_bf + occam) * factor**2 * (1 + ratio) / (1 + spread)
    return fit - parameters / 2 * lib.log1p(spread)


def log_prior(model: Model) -> float:
    """Of the scales and products."""
    neighbours = sum([len(term) == 1 for term in model])
    products = len(model) - 1 - neighbours
    total = sum([SCALES[sd] for term, sd in model.items() if term]) - PRODUCT_COST * products
    if products > CHEAP_PRODUCTS:
        total -= (products - CHEAP_PRODUCTS) * math.log(math.comb(neighbours, 2))
    return total


def fit_model(
    data: Coded, patterns: Patterns, model: Model, near: Fit | None = None, floor: float = -math.inf
) -> Fit:
    """Fit a model whose variables are among the patterns', starting from `near`.

    A fit whose score will not reach `floor` is only estimated.
    """
    terms, counts, prior = tuple(model), patterns.counts, log_prior(model)
    starts = [0, *accumulate(widths(data, terms))]
    joint = counts.shape[1] <= MAX_JOINT_LEVELS
    coefficients = np.zeros((starts[-1], counts.shape[1] - joint))
    blocks = {term: coefficients[starts[at] : starts[at + 1]] for at, term in enumerate(terms)}
    if near is not None:
        for term, block in near.coefficients.items():
            if term in blocks:
                blocks[term][:] = block
    layout = _layout(data, patterns, model, starts)
    if joint:
        fitted = fit_logit(patterns.levels, counts, *layout, coefficients.ravel(), floor - prior)
    else:
        modal = int(data.margins[patterns.target].argmax())
        fitted = _level_by_level(patterns, layout, coefficients, modal)
    evidence, occam, chances, design = fitted
    score = evidence + prior
    return Fit(model, terms, evidence, occam, score, blocks, Design(*design), chances, counts)


_Layout = tuple[Array, Array, Array, Array]


def _layout(data: Coded, patterns: Patterns, model: Model, starts: list[int]) -> _Layout:
    columns = [-1] * (len(model) * MAX_ORDER)
    for at, term in enumerate(model):
        for place, variable in enumerate(term, at * MAX_ORDER):
            columns[place] = patterns.variables.index(variable)
    sizes = [data.size_list[variable] for variable in patterns.variables]
    packed = np.array(sizes + columns + starts, dtype=np.int64)
    terms = packed[len(sizes) : -len(starts)].reshape(-1, MAX_ORDER)
    return packed[: len(sizes)], terms, np.array(list(model.values())), packed[-len(starts) :]


def _level_by_level(
    patterns: Patterns, layout: _Layout, coefficients: Array, modal: int
) -> tuple[float, float, Array, Any]:
    evidence = occam = 0.0
    counts = patterns.counts
    totals, chances = counts.sum(axis=1), np.empty(counts.shape)
    for level in range(counts.shape[1]):
        at_risk = totals if level == modal else totals - counts[:, modal]
        split = np.column_stack([np.maximum(at_risk - counts[:, level], 0), counts[:, level]])
        column = coefficients[:, level].copy()
        own = fit_logit(patterns.levels, split, *layout, column, -math.inf)
        evidence, occam = evidence + own[0], occam + own[1]
        coefficients[:, level], chances[:, level] = column, own[2][:, 1]
    return evidence, occam, join_levels(chances, modal), own[3]


def join_levels(chances: Array, modal: int) -> Array:
    """One distribution from the probabilities of the binary logits, which are its columns."""
    first = np.minimum(chances[:, modal], 1 - 1e-15)
    joined = np.maximum(chances, 1e-300)
    joined[:, modal] = 0
    joined *= ((1 - first) / joined.sum(axis=1))[:, None]
    joined[:, modal] = first
    return joined


def main_effects(data: Coded, target: int, variables: list[int]) -> Terms:
    """The terms of as many of `variables` as the limit on parameters allows."""
    terms: Terms = ((),)
    for variable in variables:
        if within_limit(data, target, (*terms, (variable,)), THOROUGH):
            terms += ((variable,),)
    return terms
