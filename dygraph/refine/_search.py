"""One variable's whole search, and the evidence for its edges, as one compiled call."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph._runtime.jit import kernel, routine
from dygraph._runtime.types import Array
from dygraph.refine._backward import backward
from dygraph.refine._fit import Fit, Logit, fit_logit, log_likelihood, new_logit
from dygraph.refine._forward import can_add, forward
from dygraph.refine._moves import MOST_VISITS, Search, accept, compare, removal, set_current
from dygraph.refine._patterns import Target, group_rows
from dygraph.refine._terms import adding, count_neighbours, feature_in, holds, position, without
from dygraph.refine.tuning import HOPELESS, MAX_PARAMETERS, Effort


class Plan(NamedTuple):
    """Where a search starts and may go."""

    terms: Array
    sds: Array
    cost: float  # the log prior odds against each neighbour
    proposals: Array  # products that are tried first, whatever the effort
    favoured: Array  # marks the variables of a first forward step; may be empty
    allowed: Array  # marks those of the other steps
    required: Array  # marks those that are never removed
    trials: Array  # (trials, 2) further variables to test, each with a term that would bring it in


@routine
def _search_both_ways(search: Search, plan: Plan, effort: Effort) -> None:
    """Forward goes first: neighbours that matter only as a product would not survive alone."""
    unlimited = Effort(MAX_PARAMETERS, MAX_PARAMETERS, 0, 0, False)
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
    logit, counts, examples = fit.logit, fit.patterns.counts, fit.patterns.examples
    sizes, rows, total = target.sizes, target.rows, 0.0
    for at in range(len(logit.terms)):
        if holds(logit.terms[at], variable + 1):
            others, values = (
                without(logit.terms[at], variable),
                logit.coefficients[0, logit.starts[at] :],
            )
            for pattern in range(len(examples)):
                feature = feature_in(others, sizes, rows[examples[pattern]])
                if feature >= 0:
                    total += values[feature] * (counts[pattern, 0] + counts[pattern, 1])
    return total


@routine
def _test_edge(search: Search, variable: int, term: int, effort: Effort, out: Array) -> None:
    """Compare the model with and without `variable`. One that is too large leaves `out` zero."""
    target, large = search.target, search.fit
    at = position(large.logit.terms, variable + 1)
    if at >= 0:
        small = removal(search, at)
        out[0], out[1] = -small.log_bf, log_likelihood(large) - small.log_likelihood
    elif can_add(search, term, effort):
        move = compare(search, adding(large.logit.terms, term))
        large = move.fit
        out[0], out[1] = move.log_bf, log_likelihood(large) - log_likelihood(move.current)
    else:
        return
    if target.sizes[target.variable] == target.sizes[variable] == 2:
        out[2] = _log_odds_ratio(target, large, variable)
    counts, rows = large.patterns.counts, 0.0
    for pattern in range(len(counts)):
        for level in range(counts.shape[1]):
            rows += counts[pattern, level]
    out[3] = rows


@kernel
def search_model(
    fields: tuple[int, int, Array, Array, Array, Array, Array],
    plan: Plan,
    effort: Effort,
) -> tuple[Array, Array, float, Array]:
    """The terms that were found for a `Target` of these fields, their scales and their evidence.

    Last comes a row for each neighbour, if there was a search, and then for each trial: the log
    Bayes factor, the gain in log likelihood, the sum of log odds ratios, and the rows.
    """
    target, terms = Target(*fields), plan.terms
    logit = new_logit(target, terms, Logit(terms, plan.sds, terms, np.zeros((0, 0))))
    fit = fit_logit(
        target, group_rows(target, terms[1 : count_neighbours(terms) + 1]), logit, -np.inf
    )
    seen, none = np.zeros(MOST_VISITS, np.int64), np.zeros((0, 0))
    search = Search(target, fit, plan.cost, -HOPELESS, seen, 0, none)
    set_current(search, fit)
    _search_both_ways(search, plan, effort)
    search.slack, terms = np.inf, search.fit.logit.terms
    own = count_neighbours(terms) if effort.rounds else 0
    tests = np.zeros((own + len(plan.trials), 4))
    for at in range(len(tests)):
        variable = terms[at + 1] - 1 if at < own else plan.trials[at - own, 0]
        _test_edge(search, variable, 0 if at < own else plan.trials[at - own, 1], effort, tests[at])
    return terms, search.fit.logit.sds, search.fit.evidence, tests
