"""The current model of one target, and the moves from it.

log_bf = score of the other model - score of the current one, on the rows complete for both
gain   = log_bf - cost * (its neighbours - the current ones)
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.intrinsics import heed_signals
from dygraph.core.runtime.jit import record, routine, step
from dygraph.core.types import Floats, Integers
from dygraph.structure.stepwise._fit import (
    Fit,
    Patterns,
    Target,
    fit_logit,
    group_rows,
    log_bf_at_scale,
    log_likelihood,
    new_logit,
    split_patterns,
)
from dygraph.structure.stepwise._terms import count_features, count_neighbours, position, removing
from dygraph.structure.stepwise.tuning import (
    MAX_JOINT_LEVELS,
    SCALE_COST,
    STRONG_SD,
    USUAL_SD,
    WEAK_SD,
    Effort,
)

MOST_VISITS = 4096  # models that one search can remember, and so pass through


@record
class Search:
    target: Target
    fit: Fit
    cost: float  # the log prior odds against each neighbour
    slack: float  # an addition that loses more than this is only estimated
    seen: Integers  # fingerprints of the models so far
    visits: int
    removals: Floats  # (terms, 6): 1 once a term is tried, and then the fields of its `Removal`


class Move(NamedTuple):
    """A nearby model, and how it compares with the current one on the same rows."""

    fit: Fit
    current: Fit  # on the move's rows
    log_bf: float
    gain: float


class Removal(NamedTuple):
    """What is kept of a move that takes out a term, with those that hold it."""

    log_bf: float
    gain: float
    evidence: float
    occam: float
    log_likelihood: float


@step
def fingerprint(terms: Integers, sds: Floats) -> int:
    """With no `sds`, of the terms alone."""
    value = 1
    for at in range(len(terms)):
        value = value * 1_000_003 + terms[at]
        value = (value ^ value >> 29) * 31 + (int(sds[at] * 4) if len(sds) else 0)
    return value


@routine
def is_new(search: Search, terms: Integers, sds: Floats) -> bool:
    """Missing values and inexact scores can lead gains in circles, so a search never returns."""
    known = position(search.seen[: search.visits], fingerprint(terms, sds)) >= 0
    return search.visits + 2 <= MOST_VISITS and not known


@routine
def set_current(search: Search, fit: Fit) -> None:
    terms = fit.logit.terms
    sds = fit.logit.sds
    search.seen[search.visits] = fingerprint(terms, sds)
    search.seen[search.visits + 1] = fingerprint(terms, sds[:0])
    search.visits += 2
    search.fit = fit
    search.removals = np.zeros((len(terms), 6))


@routine
def within_limit(target: Target, terms: Integers, effort: Effort, spare: int) -> bool:
    """With `spare` parameters left."""
    sizes = target.sizes
    neighbours = count_neighbours(terms)
    features = 0
    cells = 1.0
    for at in range(len(terms)):
        features += count_features(terms[at], sizes)
        if 0 < at <= neighbours:
            cells *= sizes[terms[at] - 1]
    free = sizes[target.variable] - 1 if sizes[target.variable] <= MAX_JOINT_LEVELS else 2
    return (
        neighbours <= effort.neighbours
        and features * free + spare <= effort.parameters
        and cells <= effort.cells
    )


@routine
def rescaled(
    target: Target, large: Fit, small: Integers, evidence: float, occam: float, floor: float
) -> Fit:
    """Refit what `large` adds to the terms `small` at another prior scale, if that gains.

    `evidence` and `occam` are those of the smaller model. The added terms must share one scale.
    """
    terms = large.logit.terms
    sds = large.logit.sds
    free = target.sizes[target.variable] - 1
    sd = 0.0
    added = parameters = 0
    for at in range(len(terms)):
        if position(small, terms[at]) < 0:
            if added and sds[at] != sd:
                return large
            sd = sds[at]
            added += 1
            parameters += count_features(terms[at], target.sizes) * free
    log_bf = large.evidence - evidence
    added_occam = large.occam - occam
    best_sd = sd
    best_change = 0.0
    for scale in (USUAL_SD, WEAK_SD, STRONG_SD):
        change = log_bf_at_scale(log_bf, added_occam, parameters, scale / sd) - log_bf
        change -= added * SCALE_COST * ((scale != USUAL_SD) - (sd != USUAL_SD))
        if scale != sd and change > best_change:
            best_sd = scale
            best_change = change
    sound = 1e-9 < added_occam < 100 * parameters  # or the estimate is lost in rounding
    if best_sd == sd or large.score + best_change < floor or not sound:
        return large
    logit = new_logit(target, terms, large.logit)
    for at in range(len(terms)):
        if position(small, terms[at]) < 0:
            logit.sds[at] = best_sd
    other = fit_logit(target, large.patterns, logit, -np.inf)
    return other if other.score > large.score else large


@routine
def _is_constant(target: Target, patterns: Patterns, variable: int) -> bool:
    """Whether missing values leave the target, or `variable`, constant on the patterns' rows.

    Its terms would only widen the prior of the others, which is no evidence for an edge.
    """
    codes = target.codes[variable]
    examples = patterns.examples
    counts = patterns.counts
    varies = outcomes_vary = False
    outcome = -1
    for pattern in range(len(examples)):
        varies |= codes[examples[pattern]] != codes[examples[0]]
        for level in range(counts.shape[1]):
            if counts[pattern, level] > 0:
                outcomes_vary |= outcome >= 0 and outcome != level
                outcome = level
        if varies and outcomes_vary:
            return False
    return True


@routine
def compare(search: Search, terms: Integers) -> Move:
    """Set more terms, or fewer, against the current ones on the rows complete for both."""
    heed_signals()
    target = search.target
    current = search.fit
    old = current.logit.terms
    patterns = current.patterns
    loses_rows = False
    for at in range(1, count_neighbours(terms) + 1):
        if position(old, terms[at]) < 0:
            variable = terms[at] - 1
            patterns = split_patterns(target, patterns.of_row, len(patterns.examples), variable)
            loses_rows |= target.has_missing[variable]
    if loses_rows:
        current = fit_logit(target, patterns, new_logit(target, old, current.logit), -np.inf)
    cost = search.cost * (count_neighbours(terms) - count_neighbours(old))
    growing = len(terms) > len(old)
    floor = current.score + cost - search.slack if growing else -np.inf
    fit = fit_logit(target, patterns, new_logit(target, terms, current.logit), floor)
    if growing:
        fit = rescaled(target, fit, old, current.evidence, current.occam, floor)
    log_bf = fit.score - current.score
    more = terms if growing else old
    fewer = old if growing else terms
    for at in range(1, count_neighbours(more) + 1):
        if position(fewer, more[at]) < 0 and _is_constant(target, patterns, more[at] - 1):
            log_bf = 0.0
    return Move(fit, current, log_bf, log_bf - cost)


@routine
def removal(search: Search, at: int) -> Removal:
    """Of the current model's term at this position. It is fitted only once."""
    kept = search.removals[at]
    if not kept[0]:
        terms = search.fit.logit.terms
        move = compare(search, removing(terms, terms[at]))
        kept[0] = 1.0
        kept[1] = move.log_bf
        kept[2] = move.gain
        kept[3] = move.fit.evidence
        kept[4] = move.fit.occam
        kept[5] = log_likelihood(move.fit)
    return Removal(kept[1], kept[2], kept[3], kept[4], kept[5])


@routine
def accept(search: Search, move: Move) -> bool:
    """Take a move that gains."""
    fit = move.fit
    logit = fit.logit
    if move.gain <= 0 or not is_new(search, logit.terms, logit.sds[:0]):
        return False
    neighbours = count_neighbours(logit.terms)
    if neighbours < count_neighbours(search.fit.logit.terms):  # rows with its gaps come back
        patterns = group_rows(search.target, logit.terms[1 : neighbours + 1])
        fit = fit_logit(search.target, patterns, logit, -np.inf)
    set_current(search, fit)
    return True
