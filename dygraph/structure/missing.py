"""Which rows a variable's conditional can trust, where values are missing.

A missing neighbour stands at its mean. That keeps the row, but lets a little of the dependence
that runs through the neighbour pass for a direct link. For a path a - b - c, that bias is about

    share of b missing  x  strength(a, b)  x  strength(b, c)  x  sqrt(rows of a)

standard errors. Where it is large, a's conditional leaves out the rows that lack b.
"""

from __future__ import annotations

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING
from dygraph.model.pseudo_likelihood.joint import Needs
from dygraph.structure.spike_slab.candidates import stepwise_strength
from dygraph.structure.stepwise.graph import StepwiseGraph

TOLERATED_BIAS = 0.4  # standard errors, times the share of rows that avoiding it would leave
LEAST_ROWS = 0.1  # the share of its rows that a conditional keeps, however much is missing

_Strengths = list[dict[int, float]]  # of each variable's edges, by neighbour


def needed_neighbours(data: Coded, stepwise: StepwiseGraph) -> Needs:
    """For each variable, the neighbours whose gaps cost it the row."""
    if not data.has_missing.any():
        return {}
    strengths = [
        {other: stepwise_strength(stepwise, variable, other) for other in tested}
        for variable, tested in enumerate(stepwise.tested)
    ]
    needs = {variable: _needed(data, strengths, variable) for variable in range(len(strengths))}
    return {variable: neighbours for variable, neighbours in needs.items() if neighbours}


def _needed(data: Coded, strengths: _Strengths, target: int) -> list[int]:
    biases = {
        other: _bias(data, strengths, target, other)
        for other in strengths[target]
        if data.has_missing[other]
    }
    needed = []
    kept = data.codes[target] != MISSING
    for other in sorted(biases, key=biases.__getitem__, reverse=True):
        left = kept & (data.codes[other] != MISSING)
        share = data.weights @ left / data.observed[target]
        if biases[other] * share > TOLERATED_BIAS and share >= LEAST_ROWS:
            kept = left
            needed.append(other)
    return needed


def _bias(data: Coded, strengths: _Strengths, target: int, through: int) -> float:
    """Along the strongest path through a neighbour."""
    onward = [value for third, value in strengths[through].items() if third != target]
    path = strengths[target][through] * max(onward, default=0)
    lacking = 1 - data.observed[through] / data.total
    return lacking * path * data.observed[target] ** 0.5
