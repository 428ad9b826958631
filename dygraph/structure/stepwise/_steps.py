"""The forward and backward steps of one variable's search.

A forward step ranks the possible new terms, refits the best few, and takes those that gain. A
backward step removes useless neighbours and products, and then revises the prior scales.
"""

from __future__ import annotations

import numpy as np

from dygraph.core.runtime.jit import routine, step
from dygraph.core.types import Flags, Floats, Integers
from dygraph.structure.stepwise._fit import fit_logit, new_logit
from dygraph.structure.stepwise._moves import (
    Move,
    Search,
    accept,
    compare,
    is_new,
    removal,
    rescaled,
    set_current,
    within_limit,
)
from dygraph.structure.stepwise._scan import estimate_gains
from dygraph.structure.stepwise._terms import (
    BASE,
    adding,
    count_neighbours,
    holds,
    joined,
    last,
    position,
    removing,
    rest,
)
from dygraph.structure.stepwise.tuning import HOPELESS, LEAST_RESCALING_GAIN, PRODUCT_COST, Effort


@step
def largest(values: Floats) -> int:
    """The position of the first."""
    best = 0
    for at in range(len(values)):
        if values[at] > values[best]:
            best = at
    return best


@routine
def can_add(search: Search, term: int, effort: Effort) -> bool:
    terms = search.fit.logit.terms
    if position(terms, term) >= 0:
        return False
    return within_limit(search.target, adding(terms, term), effort, 0)


@routine
def _net_gains(search: Search, allowed: Flags, effort: Effort) -> Floats:
    """`estimate_gains`, flat and less the prior odds."""
    terms = search.fit.logit.terms
    gains = estimate_gains(search.target, search.fit)
    full = len(gains) > effort.neighbours
    net = np.zeros(gains.size)
    for variable in range(len(allowed)):
        new = position(terms, variable + 1) < 0
        usable = allowed[variable] and not (new and full)
        for row in range(len(gains)):
            gain = gains[row, variable] - search.cost * new - PRODUCT_COST * (row > 0)
            net[row * len(allowed) + variable] = gain if usable else -np.inf
    return net


@routine
def _candidates(search: Search, allowed: Flags, effort: Effort) -> tuple[Integers, Floats]:
    """The new terms, on `allowed` variables, that are worth a refit, and their estimated gains."""
    terms = search.fit.logit.terms
    products = terms[count_neighbours(terms) + 1 :]
    net = _net_gains(search, allowed, effort)
    room = effort.refits + 1 + len(products) * len(products)
    found = np.zeros(room, np.int64)
    gains = np.zeros(room)
    count = 0
    while count < effort.refits:
        at = largest(net)
        gain = net[at]
        if not gain > HOPELESS:
            break
        net[at] = -np.inf
        row = at // len(allowed)
        variable = at % len(allowed)
        term = joined(terms[row], variable)
        alone = variable + 1
        taken = position(found[:count], term) >= 0 or position(found[:count], alone) >= 0
        if not taken and can_add(search, term, effort):
            found[count] = term
            gains[count] = gain
            count += 1
            if row and position(terms, alone) < 0:  # a newcomer is tried alone too
                found[count] = alone
                gains[count] = gain
                count += 1
    # Products of three neighbours, two of whose pairs are in the model. They have no estimate.
    for one in range(len(products)):
        pair = products[one]
        if pair >= BASE * BASE:
            break
        for other in range(one):
            first = last(rest(products[other]))
            second = last(products[other])
            if holds(pair, first + 1) or holds(pair, second + 1):
                term = joined(joined(pair, first), second)
                if position(found[:count], term) < 0 and can_add(search, term, effort):
                    found[count] = term
                    count += 1
    return found[:count], gains[:count]


@routine
def forward(search: Search, allowed: Flags, effort: Effort) -> bool:
    """Refit the addition that promises most, and take it if it is still the best and gains."""
    start = search.fit
    if not within_limit(search.target, start.logit.terms, effort, 1):
        return False
    terms, gains = _candidates(search, allowed, effort)
    visits = search.visits
    nothing = Move(start, start, 0.0, 0.0)
    best = nothing  # of the refits that wait for their turn
    best_at = -1
    left = len(terms)
    while left:
        at = largest(gains)
        gains[at] = -np.inf
        left -= 1
        if not can_add(search, terms[at], effort):
            continue
        move = best if at == best_at else compare(search, adding(search.fit.logit.terms, terms[at]))
        if move.gain >= gains[largest(gains)]:
            if accept(search, move):
                best = nothing
                best_at = -1
        elif move.gain > 0:  # back into the queue, with its true gain
            gains[at] = move.gain
            left += 1
            if move.gain > best.gain:
                best = move
                best_at = at
    return search.visits > visits


@routine
def _remove_useless(search: Search, required: Flags) -> bool:
    """The worst first."""
    terms = search.fit.logit.terms
    visits = search.visits
    gains = np.zeros(len(terms))
    for at in range(1, len(terms)):
        if terms[at] >= BASE or not required[terms[at] - 1]:
            gains[at] = removal(search, at).gain
    while gains[largest(gains)] > 0:
        at = largest(gains)
        gains[at] = 0.0
        remaining = search.fit.logit.terms
        if position(remaining, terms[at]) >= 0:
            accept(search, compare(search, removing(remaining, terms[at])))
    return search.visits > visits


@routine
def _revise_scales(search: Search, required: Flags) -> bool:
    target = search.target
    start = best = search.fit
    terms = start.logit.terms
    floor = start.score + LEAST_RESCALING_GAIN
    for at in range(1, len(terms)):
        if terms[at] < BASE and required[terms[at] - 1]:
            continue
        others = removing(terms, terms[at])
        small = removal(search, at)
        fit = rescaled(target, start, others, small.evidence, small.occam, floor)
        if fit.score > start.score and best.score > start.score:  # so try both changes together
            logit = new_logit(target, terms, best.logit)
            for place in range(len(terms)):
                if fit.logit.sds[place] != start.logit.sds[place]:
                    logit.sds[place] = fit.logit.sds[place]
            fit = fit_logit(target, start.patterns, logit, -np.inf)
        if fit.score > best.score:
            best = fit
    if not is_new(search, terms, best.logit.sds):
        return False
    set_current(search, best)
    return True


@routine
def backward(search: Search, required: Flags) -> bool:
    moved = False
    while _remove_useless(search, required) or _revise_scales(search, required):
        moved = True
    return moved
