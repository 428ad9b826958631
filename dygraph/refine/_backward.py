"""A backward step: remove useless neighbours and products, then revise the prior scales."""

from __future__ import annotations

import numpy as np

from dygraph._runtime.jit import routine
from dygraph._runtime.types import Array
from dygraph.refine._fit import fit_logit, new_logit
from dygraph.refine._forward import largest
from dygraph.refine._moves import Search, accept, compare, is_new, removal, rescaled, set_current
from dygraph.refine._terms import BASE, position, removing
from dygraph.refine.tuning import LEAST_RESCALING_GAIN


@routine
def _remove_useless(search: Search, required: Array) -> bool:
    """The worst first."""
    terms, visits = search.fit.logit.terms, search.visits
    gains = np.zeros(len(terms))
    for at in range(1, len(terms)):
        if terms[at] >= BASE or not required[terms[at] - 1]:
            gains[at] = removal(search, at).gain
    while gains[largest(gains)] > 0:
        at = largest(gains)
        gains[at], now = 0.0, search.fit.logit.terms
        if position(now, terms[at]) >= 0:
            accept(search, compare(search, removing(now, terms[at])))
    return search.visits > visits


@routine
def _revise_scales(search: Search, required: Array) -> bool:
    target, start, best = search.target, search.fit, search.fit
    terms, floor = start.logit.terms, start.score + LEAST_RESCALING_GAIN
    for at in range(1, len(terms)):
        if terms[at] < BASE and required[terms[at] - 1]:
            continue
        small = removal(search, at)
        fit = rescaled(
            target, start, removing(terms, terms[at]), small.evidence, small.occam, floor
        )
        if fit.score > start.score and best.score > start.score:  # so try both changes together
            logit = new_logit(target, terms, best.logit)
            for own in range(len(terms)):
                if fit.logit.sds[own] != start.logit.sds[own]:
                    logit.sds[own] = fit.logit.sds[own]
            fit = fit_logit(target, start.patterns, logit, -np.inf)
        best = fit if fit.score > best.score else best
    if not is_new(search, terms, best.logit.sds):
        return False
    set_current(search, best)
    return True


@routine
def backward(search: Search, required: Array) -> bool:
    moved = False
    while _remove_useless(search, required) or _revise_scales(search, required):
        moved = True
    return moved
