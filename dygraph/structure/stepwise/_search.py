"""One variable's whole search, and the evidence for its edges, as one compiled call."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.jit import kernel, routine
from dygraph.core.types import Flags, Floats, Integers
from dygraph.structure.stepwise._fit import (
    Fit,
    Logit,
    Target,
    TargetFields,
    fit_logit,
    group_rows,
    log_likelihood,
    new_logit,
)
from dygraph.structure.stepwise._moves import (
    MOST_VISITS,
    Search,
    accept,
    compare,
    removal,
    set_current,
)
from dygraph.structure.stepwise._steps import backward, can_add, forward
from dygraph.structure.stepwise._terms import (
    adding,
    count_neighbours,
    feature_in,
    holds,
    position,
    without,
)
from dygraph.structure.stepwise.tuning import HOPELESS, MAX_PARAMETERS, Effort

_LOG_BF, _GAINED, _RATIOS, _ROWS = range(4)  # the columns of an edge's test


class Plan(NamedTuple):
    """Where a search starts and may go."""

    terms: Integers
    sds: Floats
    cost: float  # the log prior odds against each neighbour
    proposals: Integers  # products that are tried first, whatever the effort
    favoured: Flags  # marks the variables of a first forward step; may be empty
    allowed: Flags  # marks those of the other steps
    required: Flags  # marks those that are never removed
    trials: Integers  # (trials, 2) further variables to test, each with a term that brings it in


@routine
def _search_both_ways(search: Search, plan: Plan, effort: Effort) -> None:
    """Forward goes first: neighbours that matter only as a product would not survive alone."""
    unlimited = Effort(MAX_PARAMETERS, MAX_PARAMETERS, np.inf, 0, 0, False)
    for at in range(len(plan.proposals)):
        if can_add(search, plan.proposals[at], unlimited):
            accept(search, compare(search, adding(search.fit.logit.terms, plan.proposals[at])))
    if len(plan.favoured):
        forward(search, plan.favoured, effort)
    for done in range(effort.rounds):
        added = forward(search, plan.allowed, effort)
        if done and not added:
            break
        if not backward(search, plan.required) and not added:
            break


@routine
def _log_odds_ratio(target: Target, fit: Fit, variable: int) -> float:
    """Of a binary target and neighbour, summed over the rows, in which products make it vary."""
    logit = fit.logit
    counts = fit.patterns.counts
    examples = fit.patterns.examples
    sizes = target.sizes
    rows = target.rows
    total = 0.0
    for at in range(len(logit.terms)):
        if holds(logit.terms[at], variable + 1):
            others = without(logit.terms[at], variable)
            values = logit.coefficients[0, logit.starts[at] :]
            for pattern in range(len(examples)):
                feature = feature_in(others, sizes, rows[examples[pattern]])
                if feature >= 0:
                    total += values[feature] * (counts[pattern, 0] + counts[pattern, 1])
    return total


@routine
def _test_edge(search: Search, variable: int, term: int, effort: Effort, out: Floats) -> None:
    """Compare the model with and without `variable`. One that is too large leaves `out` zero."""
    target = search.target
    large = search.fit
    at = position(large.logit.terms, variable + 1)
    if at >= 0:
        small = removal(search, at)
        out[_LOG_BF] = -small.log_bf
        out[_GAINED] = log_likelihood(large) - small.log_likelihood
    elif can_add(search, term, effort):
        move = compare(search, adding(large.logit.terms, term))
        large = move.fit
        out[_LOG_BF] = move.log_bf
        out[_GAINED] = log_likelihood(large) - log_likelihood(move.current)
    else:
        return
    if target.sizes[target.variable] == target.sizes[variable] == 2:
        out[_RATIOS] = _log_odds_ratio(target, large, variable)
    counts = large.patterns.counts
    rows = 0.0
    for pattern in range(len(counts)):
        for level in range(counts.shape[1]):
            rows += counts[pattern, level]
    out[_ROWS] = rows


@kernel
def search_model(
    fields: TargetFields, plan: Plan, effort: Effort
) -> tuple[Integers, Floats, float, Floats]:
    """The terms that were found for a `Target` of these fields, their scales and their evidence.

    Last comes a row for each neighbour, if there was a search, and then for each trial: the log
    Bayes factor, the gain in log likelihood, the sum of log odds ratios, and the rows.
    """
    target = Target(*fields)
    nothing = np.zeros((0, 0))
    logit = new_logit(target, plan.terms, Logit(plan.terms, plan.sds, plan.terms, nothing))
    patterns = group_rows(target, plan.terms[1 : count_neighbours(plan.terms) + 1])
    fit = fit_logit(target, patterns, logit, -np.inf)
    search = Search(target, fit, plan.cost, -HOPELESS, np.zeros(MOST_VISITS, np.int64), 0, nothing)
    set_current(search, fit)
    _search_both_ways(search, plan, effort)

    search.slack = np.inf  # tests are exact
    terms = search.fit.logit.terms
    selected = count_neighbours(terms) if effort.rounds else 0
    tests = np.zeros((selected + len(plan.trials), 4))
    for at in range(len(tests)):
        variable = terms[at + 1] - 1 if at < selected else plan.trials[at - selected, 0]
        term = terms[at + 1] if at < selected else plan.trials[at - selected, 1]
        _test_edge(search, variable, term, effort, tests[at])
    return terms, search.fit.logit.sds, search.fit.evidence, tests
