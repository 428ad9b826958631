"""One variable's conditional distribution: a hierarchical multinomial logit, and its evidence."""

from __future__ import annotations

import math

import numpy as np

from dygraph._runtime.jit import routine, step
from dygraph._runtime.records import record
from dygraph._runtime.types import Array
from dygraph._runtime.vectors import copy
from dygraph.refine._design import Design, add_prior, list_features
from dygraph.refine._logit import find_mode
from dygraph.refine._patterns import Patterns, Target
from dygraph.refine._terms import count_neighbours, position, product
from dygraph.refine.tuning import (
    CHEAP_PRODUCTS,
    MAX_JOINT_LEVELS,
    PRODUCT_COST,
    SCALE_COST,
    USUAL_SD,
)


@record
class Logit:
    terms: Array
    sds: Array  # each term's prior standard deviation
    starts: Array  # (terms + 1,) each term's first feature
    coefficients: Array  # a row for the joint logit, or for each level's own


@record
class Fit:
    logit: Logit
    patterns: Patterns
    design: Design
    chances: Array  # (patterns, target's levels)
    evidence: float  # Laplace's approximation to the log marginal likelihood
    occam: float  # the part of it that pays for the parameters, as a positive number
    score: float  # the evidence plus the log prior of scales and products, but not of neighbours


@routine
def new_logit(target: Target, terms: Array, near: Logit) -> Logit:
    """Terms that `near` has too take its scales and coefficients."""
    sizes, classes = target.sizes, target.sizes[target.variable]
    logits, free = (1, classes - 1) if classes <= MAX_JOINT_LEVELS else (classes, 1)
    starts, sds = np.zeros(len(terms) + 1, np.int64), np.zeros(len(terms))
    for at in range(len(terms)):
        starts[at + 1] = starts[at] + product(terms[at], sizes, 1)
    coefficients = np.zeros((logits, starts[-1] * free))
    for at in range(len(terms)):
        known = position(near.terms, terms[at])
        sds[at] = USUAL_SD if known < 0 else near.sds[known]
        for own in range(len(near.coefficients) if known >= 0 else 0):
            source = near.coefficients[own, near.starts[known] * free :]
            copy(
                coefficients[own, starts[at] * free :], source, (starts[at + 1] - starts[at]) * free
            )
    return Logit(terms, sds, starts, coefficients)


@step
def log_bf_at_scale(log_bf: float, occam: float, parameters: int, factor: float) -> float:
    """What a log Bayes factor would become if its terms' prior were `factor` times as wide.

    Were their information spherical, `occam` would give the ratio of prior to sampling variance
    and `log_bf` their chi-square, and with those the evidence at any scale.
    """
    ratio = math.expm1(2 * occam / parameters)
    spread = ratio * factor * factor
    fit = (log_bf + occam) * factor * factor * (1 + ratio) / (1 + spread)
    return fit - parameters / 2 * math.log1p(spread)


@step
def _log_prior(terms: Array, sds: Array) -> float:
    """Of the scales and products."""
    neighbours = count_neighbours(terms)
    products = len(terms) - 1 - neighbours
    total = -PRODUCT_COST * products
    for at in range(1, len(terms)):
        total -= SCALE_COST * (sds[at] != USUAL_SD)
    if products > CHEAP_PRODUCTS:
        total -= (products - CHEAP_PRODUCTS) * math.log(neighbours * (neighbours - 1) / 2)
    return total


@step
def _split_off(counts: Array, level: int, modal: int, split: Array) -> None:
    """The modal level against all others, or another level against the rest but that one."""
    for pattern in range(len(counts)):
        split[pattern, 0], split[pattern, 1] = 0.0, counts[pattern, level]
        for other in range(counts.shape[1]):
            split[pattern, 0] += counts[pattern, other] * (other != level and other != modal)


@step
def _join_levels(chances: Array, modal: int) -> None:
    """Make one distribution of the binary logits' probabilities."""
    for pattern in range(len(chances)):
        own, others = chances[pattern], 1e-300
        first = min(own[modal], 1 - 1e-15)
        for level in range(len(own)):
            others += own[level] * (level != modal)
        for level in range(len(own)):
            own[level] = first if level == modal else own[level] * (1 - first) / others


@routine
def fit_logit(target: Target, patterns: Patterns, logit: Logit, floor: float) -> Fit:
    """Its variables must be among the patterns'. A score below `floor` is only estimated."""
    terms, counts, coefficients = logit.terms, patterns.counts, logit.coefficients
    count, features, joint = len(counts), logit.starts[-1], len(coefficients) == 1
    listed = np.empty((count, len(terms)), np.uint32)
    design = Design(logit.starts, listed, np.zeros(count, np.int64), np.zeros((features, features)))
    list_features(design, terms, target.sizes, target.rows, patterns.examples)
    log_det, prior = add_prior(design, terms, target.sizes, logit.sds), _log_prior(terms, logit.sds)
    chances = np.zeros((count, counts.shape[1]))
    if joint:
        evidence, occam = find_mode(
            design, log_det, counts, coefficients[0], chances, floor - prior
        )
    else:
        evidence = occam = 0.0
        split, binary = np.zeros((count, 2)), np.zeros((count, 2))
        for level in range(len(coefficients)):
            _split_off(counts, level, target.modal, split)
            own = find_mode(design, log_det, split, coefficients[level], binary, -np.inf)
            evidence, occam = evidence + own[0], occam + own[1]
            for pattern in range(count):
                chances[pattern, level] = binary[pattern, 1]
        _join_levels(chances, target.modal)
    return Fit(logit, patterns, design, chances, evidence, occam, evidence + prior)


@routine
def log_likelihood(fit: Fit) -> float:
    counts, chances, total = fit.patterns.counts, fit.chances, 0.0
    for pattern in range(len(counts)):
        for level in range(counts.shape[1]):
            if counts[pattern, level] > 0:
                total += counts[pattern, level] * math.log(chances[pattern, level] + 1e-300)
    return total
