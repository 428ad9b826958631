"""Controls: features that a variable's conditional holds fixed, though they are no variables.

Each of that variable's contrasts has a slope on the control, and slopes are profiled out as
intercepts are. For response style (response_style.py), a rating item depends on the other items'
mean value. Two more kinds hold a continuous variable fixed, though the model has only its bins:

- A remainder, g(amount) - E(g(amount) | bin), is what the bins leave out. It would join all the
  variable's neighbours, so their conditionals hold it fixed. There are three functions g:
  the normal score of the amount's rank, its square, and the amount itself.
- A prediction is the variable's regression on its neighbours' trends. Where that is sharper than
  the bins are wide, the variable's own conditional understates its links, and would shrink the
  parameters that it shares with the neighbours. A free slope on the prediction prevents that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from dygraph.core.coded import Coded, Fine, even_sample
from dygraph.core.dataset import MISSING, level_counts
from dygraph.core.types import Codes, Flags, Floats, Integers
from dygraph.model.contrasts import Contrasts
from dygraph.model.response_style import ResponseStyle

_REGRESSION_ROWS = 5000
SHARP_PREDICTION = 0.5  # the share of an amount's variance from which its bins are too wide


class Remainder(NamedTuple):
    variable: int
    by_fine_code: Floats  # g, and NaN for none
    by_code: Floats  # its mean in each bin
    users: list[int]  # the variables whose conditionals hold it

    def evaluate(self, codes: Codes, fine: Fine | None) -> Floats:
        """(rows,) Without fine codes, it stands at its mean, 0."""
        if fine is None or self.variable not in fine.variables:
            return np.zeros(codes.shape[1])
        exact = self.by_fine_code[fine.codes[fine.variables.index(self.variable)]]
        return np.nan_to_num(exact - self.by_code[codes[self.variable]])


class Prediction(NamedTuple):
    neighbours: list[int]
    terms: Floats  # (neighbours, codes) what each adds
    users: list[int]  # the continuous variable itself

    def evaluate(self, codes: Codes, fine: Fine | None) -> Floats:
        """(rows,)"""
        return np.take_along_axis(self.terms, codes[self.neighbours], axis=1).sum(axis=0)


ContinuousControl = Remainder | Prediction


def continuous_controls(
    data: Coded, contrasts: Contrasts, joined: Flags
) -> list[ContinuousControl]:
    """`joined` is a first graph. For weaker links than its edges, the bins are fine enough."""
    controls: list[ContinuousControl] = []
    fine = data.fine
    for variable, fine_codes, amounts in zip(fine.variables, fine.codes, fine.values, strict=True):
        neighbours = np.flatnonzero(joined[variable]).tolist()
        if len(neighbours) < 2:
            continue
        masses = level_counts(fine_codes, data.weights, len(amounts))
        for values in _functions(amounts, masses / masses.sum()):
            by_fine_code = np.pad(values, (0, MISSING + 1 - len(values)), constant_values=np.nan)
            by_code = _means_by_code(by_fine_code[fine_codes], data.codes[variable], data.weights)
            controls.append(Remainder(variable, by_fine_code, by_code, neighbours))
        if prediction := _sharp_prediction(data, contrasts, variable, neighbours):
            controls.append(prediction)
    return controls


def _functions(amounts: Floats, shares: Floats) -> list[Floats]:
    """Each g, by fine code. An amount that looks normal adds nothing to its normal score."""
    middles = np.cumsum(shares) - shares / 2
    normal = ndtri(np.clip(middles, 1e-4, 1 - 1e-4))
    low, high = np.interp([0.005, 0.995], middles, amounts)
    bounded = np.clip(amounts, low, high)  # or one mistyped amount would be all that it shows
    centred = bounded - shares @ bounded
    linear = centred / np.sqrt(shares @ centred**2 + 1e-300)
    if shares @ (normal * linear) > 0.99:
        return [normal, normal**2]
    return [normal, normal**2, linear]


def _means_by_code(values: Floats, codes: Codes, weights: Floats) -> Floats:
    """(codes,) NaN where a code has no value."""
    known = ~np.isnan(values)
    masses = np.bincount(codes[known], weights[known], MISSING + 1)
    sums = np.bincount(codes[known], weights[known] * values[known], MISSING + 1)
    return sums / np.where(masses > 0, masses, np.nan)


def _sharp_prediction(
    data: Coded, contrasts: Contrasts, variable: int, neighbours: list[int]
) -> Prediction | None:
    """By weighted least squares; None if it explains too little to matter."""
    rows, weights = even_sample(data.weights, _REGRESSION_ROWS)
    root = np.sqrt(weights * (data.codes[variable, rows] != MISSING))
    trends = contrasts.by_code[contrasts.trends[neighbours]]
    regressors = np.take_along_axis(trends, data.codes[neighbours][:, rows], axis=1) * root
    response = contrasts.by_code[contrasts.trends[variable], data.codes[variable, rows]] * root
    slopes, *_ = np.linalg.lstsq(regressors.T, response, rcond=1e-6)
    if (slopes @ regressors) @ response <= SHARP_PREDICTION * (response @ response):
        return None
    return Prediction(neighbours, slopes[:, None] * trends, [variable])


@dataclass(frozen=True, eq=False)
class Controls:
    """They are numbered: those of amounts, and then for each style, one for each of its items.

    People may have a style on one scale and less so on another. So a style that spans scales has
    a second control for each item, of how far its own scale departs from all.
    """

    continuous: Sequence[ContinuousControl] = ()
    styles: Sequence[ResponseStyle] = ()

    def __len__(self) -> int:
        return len(self.continuous) + sum(len(_users(style)) for style in self.styles)

    def numbers_of(self, style: ResponseStyle) -> range:
        """Of its items' first controls."""
        earlier = self.styles[: self.styles.index(style)]
        first = len(self.continuous) + sum(len(_users(previous)) for previous in earlier)
        return range(first, first + len(style.items))

    def slopes(self, contrasts: Contrasts) -> Integers:
        """(slopes, 2) each one's contrast and control."""
        users = [control.users for control in self.continuous]
        users += [[variable] for style in self.styles for variable in _users(style)]
        slopes = [
            (contrasts.trends[variable] + place, control)
            for control, variables in enumerate(users)
            for variable in variables
            for place in range(contrasts.used[variable])
        ]
        return np.array(slopes, np.int64).reshape(-1, 2)

    def fill(self, out: Floats, codes: Codes, fine: Fine | None) -> None:
        """`out` is (controls, rows), and `codes` (variables, rows)."""
        for number, control in enumerate(self.continuous):
            out[number] = control.evaluate(codes, fine)
        for style in self.styles:
            numbers = self.numbers_of(style)
            out[numbers] = style.of_the_others(codes)
            if style.spans_scales:
                out[np.add(numbers, len(numbers))] = style.excess_on_same_scale(codes)


def _users(style: ResponseStyle) -> list[int]:
    """The item that each of a style's controls serves."""
    return [*style.items, *style.items] if style.spans_scales else style.items
