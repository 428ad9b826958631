"""Every variable's distribution given its neighbours, under the terms that a run found.

These are the terms and priors of `result.fit_model()`. Fitted by pseudo-likelihood from the
posterior's mean, they cost a few passes over the rows, however large the network.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded, even_sample
from dygraph.core.runtime.workers import Workers, serial_blas
from dygraph.core.types import Codes, Floats, Integers
from dygraph.model.fitting import fit_joint
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.results.run import Run

_TOLERANCE = 0.05
_SAMPLE_ROWS = (1024, 2048)  # the fewest and the most that are averaged over
_SAMPLE_VALUES = 2**24  # features times rows, between those limits


class Sample(NamedTuple):
    codes: Codes  # (variables, rows)
    weights: Floats  # (rows,)
    features: Floats  # (features, rows)


class Conditional(NamedTuple):
    """One variable's logits: offsets + loadings @ (the product of each slot's two factors)."""

    offsets: Floats  # (levels,)
    loadings: Floats  # (levels, slots)
    factors: Integers  # (slots, 2) features
    owners: Integers  # (slots, 2) their variables; -1 for the constant and for response style

    def odds(self, features: Floats) -> Floats:
        """(levels, rows), against each row's likeliest level."""
        products = features[self.factors[:, 0]] * features[self.factors[:, 1]]
        logits = self.loadings.astype(np.float32) @ products + self.offsets[:, None]
        return np.exp(logits - logits.max(axis=0))


def fit_conditionals(run: Run, derived: Collection[int]) -> Joint:
    """The `derived` variables stay out: to hold a recode fixed would be to hold its source."""
    data = run.data
    contrasts, found = run.decision.found_terms()
    variances = {
        block: variance
        for block, variance in found.items()
        if not any(variable in derived for variable in block.variables)
    }
    decision = run.decision
    with serial_blas(), Workers(data, 1, False) as workers:
        return fit_joint(workers, contrasts, variances, _TOLERANCE, decision.needs, decision.fitted)


def conditional_of(joint: Joint, variable: int) -> Conditional:
    contrasts = joint.contrasts
    slots = joint.layout.slots
    span = contrasts.of(variable)
    its_slots = slice(slots.runs[span.start], slots.runs[span.stop])
    table = contrasts.tables[variable][:, slots.contrasts[its_slots] - span.start]
    loadings = table * joint.values[slots.parameters[its_slots]]
    factors = slots.factors[its_slots]
    owners = np.where(factors < contrasts.width, contrasts.owners.take(factors, mode="clip"), -1)
    return Conditional(joint.offsets[variable], loadings, factors, owners)


def through_style(joint: Joint, conditional: Conditional, given: int, answer: int) -> Floats:
    """(given levels, answer's levels) the logits that one item adds by hinting variable a style."""
    layout = joint.layout
    logits = np.zeros((len(joint.offsets[given]), len(conditional.offsets)))
    for style in layout.controls.styles:
        if given in style.items and answer in style.items:
            control = layout.controls.numbers_of(style)[style.items.index(answer)]
            slots = conditional.factors[:, 0] == layout.constant + 1 + control
            values = style.tables[style.items.index(given)] / (len(style.items) - 1)
            logits += np.outer(values, conditional.loadings[:, slots].sum(axis=1))
    return logits


def draw_sample(data: Coded, joint: Joint, among: Integers) -> Sample:
    """All of these rows, or an even sample of them if they are many."""
    count = int(np.clip(_SAMPLE_VALUES // joint.layout.features, *_SAMPLE_ROWS))
    chosen, weights = even_sample(data.weights[among], count)
    codes = data.codes[:, among[chosen]]
    contrasts = joint.contrasts
    features = joint.controlled_features(codes, None)
    for variable, column in enumerate(codes):
        span = contrasts.of(variable)
        features[span] = contrasts.by_code[span].take(column, axis=1)
    features[contrasts.width] = 1.0
    return Sample(codes, weights, features)
