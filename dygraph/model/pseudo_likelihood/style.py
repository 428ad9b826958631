"""The response styles that a fit holds, and how large they are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded, even_sample
from dygraph.core.types import Floats
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.response_style import ResponseStyle


class FittedStyle(NamedTuple):
    """In the network, it adds coefficient x sum_(i < j) e_i(x_i) e_j(x_j) to the log potential."""

    style: ResponseStyle
    coefficient: float
    size: float  # about the correlation of an item's e with the others' mean, all else held fixed


def response_style(data: Coded, joint: Joint) -> list[FittedStyle]:
    """The styles that the joint model holds."""
    return [_fitted(data, joint, style) for style in joint.layout.controls.styles]


def _fitted(data: Coded, joint: Joint, style: ResponseStyle) -> FittedStyle:
    shares = _shares_of_e(data, joint, style)
    slopes = joint.layout.total_by_variable(shares * joint.layout.by_slot(joint.values))
    slope = max(float(np.median(slopes[style.items])), 0.0)
    rows, weights = even_sample(data.weights, 2000)
    others = style.of_the_others(data.codes[:, rows])
    effect = slope * np.sqrt(np.average(others**2, axis=1, weights=weights).mean())
    return FittedStyle(style, slope / (len(style.items) - 1), float(effect / np.hypot(1, effect)))


def _shares_of_e(data: Coded, joint: Joint, style: ResponseStyle) -> Floats:
    """(slots,) for the slopes on a style, E(f e) of their contrast f and their item's e; else 0."""
    contrasts = joint.contrasts
    by_contrast = np.zeros(contrasts.width)
    for variable, table in zip(style.items, style.tables, strict=True):
        by_contrast[contrasts.of(variable)] = (data.shares[variable] * table) @ contrasts.tables[
            variable
        ]
    on_style = joint.layout.slopes_on(joint.layout.controls.numbers_of(style))
    return np.where(on_style, by_contrast[joint.layout.slots.contrasts], 0.0)
