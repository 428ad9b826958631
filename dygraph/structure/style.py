"""Which response styles the fit needs, and how large they are.

Items that are merely related also have values e that go together, so the evidence comes from the
joint fit, where their links are held fixed. There each item's e has a slope on the mean e of the
others. A style is kept if the median item's slope is clearly positive.
"""

from __future__ import annotations

from collections import Counter
from itertools import takewhile

import numpy as np

from dygraph.core.coded import Coded, row_chunks
from dygraph.core.limits import SCALE_POINTS
from dygraph.core.types import Flags, Floats, Name
from dygraph.model.pseudo_likelihood.derivatives import Derivatives
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.newton import ridge
from dygraph.model.pseudo_likelihood.style import _shares_of_e
from dygraph.model.response_style import POWERS, ResponseStyle

LEAST_ITEMS = 4  # among fewer, response style cannot be told from their own nonlinear links
STYLE_SUGGESTED = 3.0  # standard errors of marginal evidence, from which a style is tried
STYLE_NEEDED = 5.0  # in the joint fit; scales cut from related normal variables reach about 4


def needed_styles(
    data: Coded, joint: Joint, derivatives: Derivatives, active: Flags
) -> list[ResponseStyle]:
    """At a posterior mean, whose `active` blocks count. The middle needs the ends beside it."""

    def is_needed(style: ResponseStyle) -> bool:
        return _evidence(data, joint, derivatives, active, style) > STYLE_NEEDED

    return list(takewhile(is_needed, joint.layout.controls.styles))


def _evidence(
    data: Coded, joint: Joint, derivatives: Derivatives, active: Flags, style: ResponseStyle
) -> float:
    """The median item's z, in its standard errors. Each pair of items counts in two of them."""
    layout = joint.layout
    shares = _shares_of_e(data, joint, style)
    values = layout.by_slot(joint.values)
    penalty = layout.by_slot(ridge(layout))
    free = layout.slots_of_blocks(active) | ~layout.shared_slots
    curvatures = list(derivatives.curvature)
    z = []
    for variable in style.items:
        slots, curvature = curvatures[variable]
        kept = free[slots]
        precision = (curvature + np.diag(penalty[slots]))[np.ix_(kept, kept)]
        loadings = shares[slots][kept]
        variance = loadings @ np.linalg.solve(precision, loadings)
        z.append(loadings @ values[slots][kept] / np.sqrt(variance + 1e-300))
    return float(np.median(z) * np.sqrt(len(z) / np.pi))


def suggested_styles(data: Coded, usable: Flags) -> list[ResponseStyle]:
    """The styles that the marginal tables suggest. The joint fit has the last word."""
    batteries = _batteries(data, usable)
    styles = []
    for name in POWERS:
        found = [_on_one_scale(data, name, items, number) for number, items in enumerate(batteries)]
        shown = [style for style in found if len(style.items) >= LEAST_ITEMS]
        if not shown:
            break
        items = [variable for style in shown for variable in style.items]
        tables = [table for style in shown for table in style.tables]
        styles.append(
            ResponseStyle(name, items, tables, [scale for style in shown for scale in style.scales])
        )
    return styles


def _on_one_scale(data: Coded, name: str, battery: list[int], number: int) -> ResponseStyle:
    """The style among those of a battery's items that show it."""
    scales = {variable: data.scale(variable) for variable in battery}
    tables = {
        variable: _residual_power(scale, data.shares[variable], POWERS[name])
        for variable, scale in scales.items()
        if scale is not None and np.isfinite(scale).sum() > POWERS[name]
    }
    every = ResponseStyle(name, list(tables), list(tables.values()), [number] * len(tables))
    items = _showing(data, every) if len(tables) >= LEAST_ITEMS else []
    return ResponseStyle(
        name, items, [tables[variable] for variable in items], [number] * len(items)
    )


def _showing(data: Coded, style: ResponseStyle) -> list[int]:
    """The items that show a style; none, unless the median pair does.

    A variable that does not go with the others may be mere codes, and so no rating item.
    """
    z = _correlation_z(data, style)
    pairs = z[np.triu_indices(len(z), 1)]
    if np.median(pairs) * np.sqrt(len(pairs) * 2 / np.pi) < STYLE_SUGGESTED:
        return []
    # Each item against the sum of the others, whose variance their correlations raise.
    with_others = z.sum(axis=1)
    among_others = (z.sum() - 2 * with_others) / np.sqrt(data.total)
    variances = len(z) - 1 + np.maximum(among_others, 0)
    return [style.items[item] for item in np.flatnonzero(with_others / np.sqrt(variances) > 2)]


def _batteries(data: Coded, usable: Flags) -> list[list[int]]:
    """The ordered variables of a few points, by the scale that they share.

    Labels that several variables have are a scale. Others, as where a level went unused, join the
    scale that they overlap most.
    """
    labels: dict[int, frozenset[Name]] = {}
    for variable, name in enumerate(data.names):
        if usable[variable] and name in data.orders and data.order(variable).signed:
            on_scale = frozenset(data.order(variable).levels).intersection(data.labels(variable))
            if 3 <= len(on_scale) <= SCALE_POINTS:
                labels[variable] = on_scale
    batteries: dict[frozenset[Name], list[int]] = {}
    for points, uses in Counter(labels.values()).most_common():
        overlaps = {scale: len(points & scale) / len(points | scale) for scale in batteries}
        nearest = max(overlaps, key=overlaps.__getitem__, default=points)
        joins = uses < LEAST_ITEMS and overlaps.get(nearest, 0.0) > 0.5
        items = [variable for variable, other in labels.items() if other == points]
        batteries.setdefault(nearest if joins else points, []).extend(items)
    return [sorted(items) for items in batteries.values()]


def _residual_power(scale: Floats, shares: Floats, power: int) -> Floats:
    """(levels,) e. A level off the scale gets 0."""
    on = ~np.isnan(scale)
    root = np.sqrt(shares[on])
    powers = np.vander(scale[on] - scale[on].mean(), power + 1, increasing=True)
    basis, triangle = np.linalg.qr(powers * root[:, None])
    values = np.zeros(len(scale))
    values[on] = basis[:, power] * np.sign(triangle[power, power]) / root
    return values


def _correlation_z(data: Coded, style: ResponseStyle) -> Floats:
    """(items, items) sum w e e' / sqrt(sum w e^2 e'^2), which a row or two cannot make large."""
    count = len(style.items)
    sums = np.zeros((count, count))
    variances = np.zeros((count, count))
    for rows in row_chunks(len(data.weights), count):
        values = style.evaluate(data.codes[:, rows])
        weighted = values * np.sqrt(data.weights[rows])
        sums += weighted @ weighted.T
        weighted *= values
        variances += weighted @ weighted.T
    z = sums / np.sqrt(variances + 1)
    np.fill_diagonal(z, 0.0)
    return z
