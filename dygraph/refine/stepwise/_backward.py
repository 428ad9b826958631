"""A backward step: remove useless neighbours and products, then revise the prior scales."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import routine
from dygraph._runtime.types import Flags
from dygraph.refine.logit._fit import fit_logit, new_logit
from dygraph.refine.logit._terms import BASE, position, removing
from dygraph.refine.stepwise._forward import largest
from dygraph.refine.stepwise._moves import (
    Search,
    accept,
    compare,
    is_new,
    removal,
    rescaled,
    set_current,
)
from dygraph.refine.tuning import LEAST_RESCALING_GAIN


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
            for own in range(len(terms)):
                if fit.logit.sds[own] != start.logit.sds[own]:
                    logit.sds[own] = fit.logit.sds[own]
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
