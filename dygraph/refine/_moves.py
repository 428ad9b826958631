"""The current model of one target, and the moves from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.jit import routine, step
from dygraph._runtime.records import record
from dygraph._runtime.signals import heed_signals
from dygraph._runtime.types import Array
from dygraph.refine._fit import Fit, fit_logit, log_bf_at_scale, log_likelihood, new_logit
from dygraph.refine._patterns import Patterns, Target, group_rows, split_patterns
from dygraph.refine._terms import count_neighbours, position, product, removing
from dygraph.refine.tuning import (
    MAX_JOINT_LEVELS,
    SCALE_COST,
    STRONG_SD,
    USUAL_SD,
    WEAK_SD,
)

MOST_VISITS = 4096  # models that one search can remember, and so pass through


@record
class Search:
    target: Target
    fit: Fit
    cost: float  # the log prior odds against each neighbour
    slack: float  # an addition that loses more than this is only estimated
    seen: Array  # fingerprints of the models so far
    visits: int
    removals: Array  # for each term, 1 once it is tried, and then the fields of its `Removal`


class Move(NamedTuple):
    """A nearby model, and how it compares with the current one on the same rows."""

    fit: Fit
    current: Fit  # on the move's rows
    log_bf: float
    gain: float  # the log Bayes factor less the cost of neighbours


class Removal(NamedTuple):
    """What is kept of a move that takes out a term, with those that hold it."""

    log_bf: float
    gain: float
    evidence: float
    occam: float
    log_likelihood: float


@step
def fingerprint(terms: Array, sds: Array) -> int:
    """With no `sds`, of the terms alone."""
    value = 1
    for at in range(len(terms)):
        value = value * 1_000_003 + terms[at]
        value = (value ^ value >> 29) * 31 + (int(sds[at] * 4) if len(sds) else 0)
    return value


@routine
def is_new(search: Search, terms: Array, sds: Array) -> bool:
    """Missing values and inexact scores can lead gains in circles, so a search never returns."""
    known = position(search.seen[: search.visits], fingerprint(terms, sds)) >= 0
    return search.visits + 2 <= MOST_VISITS and not known


@routine
def set_current(search: Search, fit: Fit) -> None:
    terms, sds, at = fit.logit.terms, fit.logit.sds, search.visits
    search.seen[at], search.seen[at + 1] = fingerprint(terms, sds), fingerprint(terms, sds[:0])
    search.fit, search.visits, search.removals = fit, at + 2, np.zeros((len(terms), 6))


@routine
def within_limit(target: Target, terms: Array, neighbours: int, parameters: int) -> bool:
    sizes, features = target.sizes, 0
    for at in range(len(terms)):
        features += product(terms[at], sizes, 1)
    free = sizes[target.variable] - 1 if sizes[target.variable] <= MAX_JOINT_LEVELS else 2
    return count_neighbours(terms) <= neighbours and features * free <= parameters


@routine
def rescaled(
    target: Target, large: Fit, small: Array, evidence: float, occam: float, floor: float
) -> Fit:
    """Refit what `large` adds to the terms `small` at another prior scale, if that gains.

    `evidence` and `occam` are those of the smaller model.
    """
    terms, sds = large.logit.terms, large.logit.sds
    sd, extra, parameters = 0.0, 0, 0
    for at in range(len(terms)):
        if position(small, terms[at]) < 0:
            if extra and sds[at] != sd:
                return large
            sd, extra = sds[at], extra + 1
            parameters += product(terms[at], target.sizes, 1) * (target.sizes[target.variable] - 1)
    gain, occam, best, change = large.evidence - evidence, large.occam - occam, sd, 0.0
    for scale in (USUAL_SD, WEAK_SD, STRONG_SD):
        own = log_bf_at_scale(gain, occam, parameters, scale / sd) - gain
        own -= extra * SCALE_COST * ((scale != USUAL_SD) - (sd != USUAL_SD))
        if scale != sd and own > change:
            best, change = scale, own
    if best == sd or large.score + change < floor or not 1e-9 < occam < 100 * parameters:
        return large
    logit = new_logit(target, terms, large.logit)
    for at in range(len(terms)):
        logit.sds[at] = best if position(small, terms[at]) < 0 else sds[at]
    other = fit_logit(target, large.patterns, logit, -np.inf)
    return other if other.score > large.score else large


@routine
def _is_constant(target: Target, patterns: Patterns, variable: int) -> bool:
    """Whether missing values leave the target, or `variable`, constant on the patterns' rows.

    Its terms would only widen the prior of the others, which is no evidence for an edge.
    """
    codes, examples, counts = target.codes[variable], patterns.examples, patterns.counts
    varies, outcome, outcomes_vary = False, -1, False
    for pattern in range(len(examples)):
        varies |= codes[examples[pattern]] != codes[examples[0]]
        for level in range(counts.shape[1]):
            if counts[pattern, level] > 0:
                outcomes_vary, outcome = outcomes_vary or 0 <= outcome != level, level
        if varies and outcomes_vary:
            return False
    return True


@routine
def compare(search: Search, terms: Array) -> Move:
    """Set more terms, or fewer, against the current ones on the rows complete for both."""
    heed_signals()
    target, current = search.target, search.fit
    old, patterns, gaps = current.logit.terms, current.patterns, False
    for at in range(1, count_neighbours(terms) + 1):
        if position(old, terms[at]) < 0:
            patterns = split_patterns(
                target, patterns.of_row, len(patterns.examples), terms[at] - 1
            )
            gaps |= target.gaps[terms[at] - 1]
    if gaps:
        current = fit_logit(target, patterns, new_logit(target, old, current.logit), -np.inf)
    cost, growing = (
        search.cost * (count_neighbours(terms) - count_neighbours(old)),
        len(terms) > len(old),
    )
    floor = current.score + cost - search.slack if growing else -np.inf
    fit = fit_logit(target, patterns, new_logit(target, terms, current.logit), floor)
    if growing:
        fit = rescaled(target, fit, old, current.evidence, current.occam, floor)
    log_bf = fit.score - current.score
    more, fewer = (terms, old) if growing else (old, terms)
    for at in range(1, count_neighbours(more) + 1):
        if position(fewer, more[at]) < 0 and _is_constant(target, patterns, more[at] - 1):
            log_bf = 0.0
    return Move(fit, current, log_bf, log_bf - cost)


@routine
def removal(search: Search, at: int) -> Removal:
    """Of the current model's term at this position. It is fitted only once."""
    kept, terms = search.removals[at], search.fit.logit.terms
    if not kept[0]:
        move = compare(search, removing(terms, terms[at]))
        kept[0], kept[1], kept[2] = 1.0, move.log_bf, move.gain
        kept[3], kept[4], kept[5] = move.fit.evidence, move.fit.occam, log_likelihood(move.fit)
    return Removal(kept[1], kept[2], kept[3], kept[4], kept[5])


@routine
def accept(search: Search, move: Move) -> bool:
    """Take a move that gains."""
    fit, logit = move.fit, move.fit.logit
    if move.gain <= 0 or not is_new(search, logit.terms, logit.sds[:0]):
        return False
    neighbours = count_neighbours(logit.terms)
    if neighbours < count_neighbours(search.fit.logit.terms):  # rows with its gaps come back
        patterns = group_rows(search.target, logit.terms[1 : neighbours + 1])
        fit = fit_logit(search.target, patterns, logit, -np.inf)
    set_current(search, fit)
    return True
