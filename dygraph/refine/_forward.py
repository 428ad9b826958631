"""A forward step: rank the possible new terms, refit the best few, and take those that gain."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import routine, step
from dygraph._runtime.types import Array
from dygraph.refine._gains import estimate_gains
from dygraph.refine._moves import Move, Search, accept, compare, within_limit
from dygraph.refine._terms import (
    BASE,
    adding,
    count_neighbours,
    holds,
    joined,
    last,
    position,
    rest,
)
from dygraph.refine.tuning import HOPELESS, PRODUCT_COST, Effort


@step
def largest(values: Array) -> int:
    best = 0
    for at in range(len(values)):
        best = at if values[at] > values[best] else best
    return best


@routine
def can_add(search: Search, term: int, effort: Effort) -> bool:
    terms = search.fit.logit.terms
    return position(terms, term) < 0 and within_limit(
        search.target, adding(terms, term), effort.neighbours, effort.parameters
    )


@routine
def _net_gains(search: Search, allowed: Array, effort: Effort) -> Array:
    """`estimate_gains`, flat and less the prior odds."""
    terms, gains = search.fit.logit.terms, estimate_gains(search.target, search.fit)
    net, full = np.zeros(gains.size), len(gains) > effort.neighbours
    for variable in range(len(allowed)):
        new = position(terms, variable + 1) < 0
        usable = allowed[variable] and not (new and full)
        for row in range(len(gains)):
            gain = gains[row, variable] - search.cost * new - PRODUCT_COST * (row > 0)
            net[row * len(allowed) + variable] = gain if usable else -np.inf
    return net


@routine
def _candidates(search: Search, allowed: Array, effort: Effort) -> tuple[Array, Array]:
    """The new terms, on `allowed` variables, that are worth a refit, and their estimated gains."""
    terms, net, count = search.fit.logit.terms, _net_gains(search, allowed, effort), 0
    products = terms[count_neighbours(terms) + 1 :]
    room = effort.refits + 1 + len(products) * len(products)
    found, gains = np.zeros(room, np.int64), np.zeros(room)
    while count < effort.refits:
        at = largest(net)
        gain, row, variable = net[at], at // len(allowed), at % len(allowed)
        if not gain > HOPELESS:
            break
        term, net[at] = joined(terms[row], variable), -np.inf
        taken = position(found[:count], term) >= 0 or position(found[:count], variable + 1) >= 0
        if not taken and can_add(search, term, effort):
            found[count], gains[count], count = term, gain, count + 1
            if row and position(terms, variable + 1) < 0:  # a newcomer is tried alone too
                found[count], gains[count], count = variable + 1, gain, count + 1
    # Products of three neighbours, two of whose pairs are in the model.
    for one in range(len(products)):
        for other in range(one if products[one] < BASE * BASE else 0):
            pair, a, b = products[one], last(products[other]), last(rest(products[other]))
            if holds(pair, a + 1) or holds(pair, b + 1):
                term = joined(joined(pair, a), b)
                if position(found[:count], term) < 0 and can_add(search, term, effort):
                    found[count], count = term, count + 1
    return found[:count], gains[:count]


@routine
def forward(search: Search, allowed: Array, effort: Effort) -> bool:
    """Refit the addition that promises most, and take it if it is still the best and gains."""
    if not within_limit(
        search.target, search.fit.logit.terms, effort.neighbours, effort.parameters - 1
    ):
        return False
    terms, gains = _candidates(search, allowed, effort)
    visits, left = search.visits, len(terms)
    nothing = Move(search.fit, search.fit, 0.0, 0.0)
    best, best_at = nothing, -1  # of the refits that wait for their turn
    while left:
        at = largest(gains)
        gains[at], left = -np.inf, left - 1
        if not can_add(search, terms[at], effort):
            continue
        move = best if at == best_at else compare(search, adding(search.fit.logit.terms, terms[at]))
        if move.gain >= gains[largest(gains)]:
            if accept(search, move):
                best, best_at = nothing, -1
        elif move.gain > 0:
            gains[at], left = move.gain, left + 1
            if move.gain > best.gain:
                best, best_at = move, at
    return search.visits > visits
