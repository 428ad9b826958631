"""One variable's conditional distribution: a hierarchical multinomial logit, and its score.

The target's counts in each pattern of its neighbours' levels are sufficient, so a fit costs
patterns, not rows.

    score = evidence - PRODUCT_COST * products - SCALE_COST * terms off the usual scale
                     - log(pairs of neighbours) * products beyond CHEAP_PRODUCTS

A target of more than `MAX_JOINT_LEVELS` levels has a binary logit for each, whose evidences add.
"""

from __future__ import annotations

import math

import numpy as np

from dygraph.core.dataset import MISSING
from dygraph.core.runtime.jit import record, routine, step
from dygraph.core.runtime.vectors import copy, fill
from dygraph.core.types import Codes, Flags, Floats, Integers
from dygraph.structure.stepwise._design import Design, add_prior, list_features
from dygraph.structure.stepwise._newton import find_mode
from dygraph.structure.stepwise._terms import count_features, count_neighbours, position
from dygraph.structure.stepwise.tuning import (
    CHEAP_PRODUCTS,
    MAX_JOINT_LEVELS,
    PRODUCT_COST,
    SCALE_COST,
    USUAL_SD,
)

TargetFields = tuple[int, int, Codes, Codes, Floats, Integers, Flags]


@record
class Target:
    """The variable that is modelled, and the fields of `Coded` that kernels read."""

    variable: int
    modal: int  # its most frequent level
    codes: Codes  # (variables, rows)
    rows: Codes  # (rows, padded variables)
    weights: Floats  # (rows,)
    sizes: Integers  # (variables,) ascending
    has_missing: Flags  # (variables,)


@record
class Patterns:
    """Only rows that are complete for the target and the variables take part."""

    of_row: Integers  # (rows,) each row's pattern, or -1
    examples: Integers  # (patterns,) one of its rows
    counts: Floats  # (patterns, target's levels)


@routine
def split_patterns(target: Target, of_old: Integers, count: int, variable: int) -> Patterns:
    """Split `count` patterns by one more variable. The target itself only takes out its gaps."""
    codes = target.codes[variable]
    outcomes = target.codes[target.variable]
    weights = target.weights
    size = 1 if variable == target.variable else target.sizes[variable]
    most = min(count * size, len(codes))
    of_row = np.empty(len(codes), np.int32)
    examples = np.empty(most, np.int32)
    counts = np.zeros((most, target.sizes[target.variable]))
    numbers = np.empty(count * size, np.int32)  # of the new patterns, by old pattern and level
    fill(numbers, -1, len(numbers))
    found = 0
    for row in range(len(codes)):
        if of_old[row] < 0 or codes[row] == MISSING:
            of_row[row] = -1
            continue
        cell = np.uint64(of_old[row] * size + codes[row] * (size > 1))
        if numbers[cell] < 0:
            numbers[cell] = found
            examples[found] = row
            found += 1
        of_row[row] = numbers[cell]
        counts[np.uint64(numbers[cell]), outcomes[row]] += weights[row]
    return Patterns(of_row, examples[:found], counts[:found])


@routine
def group_rows(target: Target, neighbours: Integers) -> Patterns:
    """`neighbours` are terms of one variable."""
    together = np.empty(len(target.weights), np.int32)
    fill(together, 0, len(together))
    patterns = split_patterns(target, together, 1, target.variable)
    for at in range(len(neighbours)):
        variable = neighbours[at] - 1
        patterns = split_patterns(target, patterns.of_row, len(patterns.examples), variable)
    return patterns


@record
class Logit:
    terms: Integers  # packed, ascending
    sds: Floats  # each term's prior standard deviation
    starts: Integers  # (terms + 1,) each term's first feature
    coefficients: Floats  # (1, features * (levels - 1)), or (levels, features) for binary logits


@record
class Fit:
    logit: Logit
    patterns: Patterns
    design: Design
    probabilities: Floats  # (patterns, target's levels)
    evidence: float  # Laplace's approximation to the log marginal likelihood
    occam: float  # the part of it that pays for the parameters, as a positive number
    score: float  # the evidence plus the log prior of scales and products, but not of neighbours


@routine
def new_logit(target: Target, terms: Integers, near: Logit) -> Logit:
    """Terms that `near` has too take its scales and coefficients."""
    sizes = target.sizes
    classes = sizes[target.variable]
    logits = 1 if classes <= MAX_JOINT_LEVELS else classes
    free = classes - 1 if logits == 1 else 1
    starts = np.zeros(len(terms) + 1, np.int64)
    for at in range(len(terms)):
        starts[at + 1] = starts[at] + count_features(terms[at], sizes)
    sds = np.zeros(len(terms))
    coefficients = np.zeros((logits, starts[-1] * free))
    for at in range(len(terms)):
        known = position(near.terms, terms[at])
        if known < 0:
            sds[at] = USUAL_SD
            continue
        sds[at] = near.sds[known]
        width = (starts[at + 1] - starts[at]) * free
        for equation in range(len(near.coefficients)):
            source = near.coefficients[equation, near.starts[known] * free :]
            copy(coefficients[equation, starts[at] * free :], source, width)
    return Logit(terms, sds, starts, coefficients)


@step
def log_bf_at_scale(log_bf: float, occam: float, parameters: int, factor: float) -> float:
    """What a log Bayes factor would become if its terms' prior were `factor` times as wide.

    Were their information spherical, with r the ratio of prior to sampling variance:

        occam  = parameters * log(1 + r) / 2
        log_bf = chi-square * r / (1 + r) / 2 - occam

    Those give r and the chi-square, and with them the evidence at factor^2 r.
    """
    ratio = math.expm1(2 * occam / parameters)
    new_ratio = ratio * factor * factor
    fit = (log_bf + occam) * factor * factor * (1 + ratio) / (1 + new_ratio)
    return fit - parameters / 2 * math.log1p(new_ratio)


@step
def _log_prior(terms: Integers, sds: Floats) -> float:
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
def _split_off(counts: Floats, level: int, modal: int, split: Floats) -> None:
    """The modal level against all others, or another level against the rest but that one."""
    for pattern in range(len(counts)):
        split[pattern, 0] = 0.0
        split[pattern, 1] = counts[pattern, level]
        for other in range(counts.shape[1]):
            split[pattern, 0] += counts[pattern, other] * (other != level and other != modal)


@step
def _join_levels(probabilities: Floats, modal: int) -> None:
    """Make one distribution of the binary logits' probabilities."""
    for pattern in range(len(probabilities)):
        distribution = probabilities[pattern]
        first = min(distribution[modal], 1 - 1e-15)
        others = 1e-300
        for level in range(len(distribution)):
            others += distribution[level] * (level != modal)
        for level in range(len(distribution)):
            distribution[level] = (
                first if level == modal else distribution[level] * (1 - first) / others
            )


@routine
def fit_logit(target: Target, patterns: Patterns, logit: Logit, floor: float) -> Fit:
    """Its variables must be among the patterns'. A score below `floor` is only estimated."""
    terms = logit.terms
    coefficients = logit.coefficients
    counts = patterns.counts
    count = len(counts)
    features = logit.starts[-1]
    design = Design(
        logit.starts,
        features=np.empty((count, len(terms)), np.uint32),
        lengths=np.zeros(count, np.int64),
        prior=np.zeros((features, features)),
    )
    list_features(design, terms, target.sizes, target.rows, patterns.examples)
    log_det = add_prior(design, terms, target.sizes, logit.sds)
    log_prior = _log_prior(terms, logit.sds)
    probabilities = np.zeros((count, counts.shape[1]))
    if len(coefficients) == 1:
        least = floor - log_prior
        evidence, occam = find_mode(design, log_det, counts, coefficients[0], probabilities, least)
    else:
        evidence = occam = 0.0
        split = np.zeros((count, 2))
        binary = np.zeros((count, 2))
        for level in range(len(coefficients)):
            _split_off(counts, level, target.modal, split)
            of_level = coefficients[level]
            level_evidence, level_occam = find_mode(
                design, log_det, split, of_level, binary, -np.inf
            )
            evidence += level_evidence
            occam += level_occam
            for pattern in range(count):
                probabilities[pattern, level] = binary[pattern, 1]
        _join_levels(probabilities, target.modal)
    return Fit(logit, patterns, design, probabilities, evidence, occam, evidence + log_prior)


@routine
def log_likelihood(fit: Fit) -> float:
    counts = fit.patterns.counts
    probabilities = fit.probabilities
    total = 0.0
    for pattern in range(len(counts)):
        for level in range(counts.shape[1]):
            if counts[pattern, level] > 0:
                total += counts[pattern, level] * math.log(probabilities[pattern, level] + 1e-300)
    return total
