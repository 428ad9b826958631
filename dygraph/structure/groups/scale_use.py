"""Allow for groups that spread their ratings more widely than others.

If a group's answers to two items are stretched by the factors s_a and s_b, the same correlation has
a trend that is smaller by s_a s_b. If they only favour the ends, the trend may stay as it is. So
each group's parameters are measured in units of

    (s_a s_b) ^ -power

where s is a rating item's standard deviation in the group, over that in all. A stretch that varies
from person to person has the same effect, so s has the factor sqrt(k) of sizes/scaling.py.
The power is the one, from 0 to 1, under which the groups agree best. A network that is truly
stronger spreads its answers and raises its trends together, which no such power can explain.
"""

from __future__ import annotations

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Floats
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.matrices import BlockDiagonal
from dygraph.model.pseudo_likelihood.normal import Normal
from dygraph.structure.groups.likelihood import ridge_estimates, shared_likelihood

_POWERS = np.linspace(0, 1, 5)
_MOST_STRETCH = 2.0


def group_scaling(groups: list[Coded], layout: Layout, normals: list[Normal], k: Floats) -> Floats:
    """(groups, interactions). All are 1 unless the items suggest a response style."""
    contrasts = layout.contrasts
    items = sorted({variable for style in contrasts.styles for variable in style.items})
    if not items:
        return np.ones((len(groups), layout.interactions))
    variances = k[:, None] * np.array(
        [
            [
                _variance(contrasts.tables[variable][:, 0], group.shares[variable])
                for variable in items
            ]
            for group in groups
        ]
    )
    usual = np.average(variances, axis=0, weights=[group.total for group in groups])
    row_chunks = np.ones((len(groups), layout.features))  # the last is also for the padding
    ratios = np.sqrt(np.where(variances > 0, variances / (usual + 1e-300), 1.0))
    row_chunks[:, contrasts.trends[items]] = np.clip(ratios, 1 / _MOST_STRETCH, _MOST_STRETCH)
    by_parameter = row_chunks[:, layout.columns[: layout.interactions]].prod(axis=2)
    candidates = [by_parameter**-power for power in _POWERS]
    return max(candidates, key=lambda scaling: _agreement(normals, scaling))


def rescaled_normal(normal: Normal, scaling: Floats) -> Normal:
    """The likelihood of the parameters divided by their `scaling`."""
    by_slot = scaling[normal.parameters]
    blocks = [block * np.outer(by_slot[slots], by_slot[slots]) for slots, block in normal.precision]
    return Normal(BlockDiagonal.of(blocks), normal.natural_parameter * by_slot, normal.parameters)


def _variance(values: Floats, shares: Floats) -> float:
    return float(shares @ (values - shares @ values) ** 2)


def _agreement(normals: list[Normal], scaling: Floats) -> float:
    """Twice the largest log likelihood of equal networks."""
    scaled = [
        rescaled_normal(normal, of_group) for normal, of_group in zip(normals, scaling, strict=True)
    ]
    shared = shared_likelihood(scaled, np.zeros(scaling.shape))
    return float(shared.natural_parameter @ ridge_estimates(shared)[shared.parameters])
