"""Which habits of response style the fit needs, and how large they are.

Items that are merely related also have values e that go together, so the evidence comes from the
joint fit, where their links are held fixed. There each item's e has a slope on the mean e of the
others. A habit is kept if the median item's slope is clearly positive.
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
from dygraph.model.response_style import POWERS, Habit

LEAST_ITEMS = 4  # among fewer, response style cannot be told from their own bent links
STYLE_SUGGESTED = 3.0  # standard errors of marginal evidence, from which a habit is tried
STYLE_NEEDED = 5.0  # in the joint fit; scales cut from related normal variables reach about 4


def needed_habits(
    data: Coded, joint: Joint, derivatives: Derivatives, active: Flags
) -> list[Habit]:
    """At a posterior mean, whose `active` blocks count. The middle needs the ends beside it."""

    def is_needed(habit: Habit) -> bool:
        return _evidence(data, joint, derivatives, active, habit) > STYLE_NEEDED

    return list(takewhile(is_needed, joint.layout.controls.habits))


def _evidence(
    data: Coded, joint: Joint, derivatives: Derivatives, active: Flags, habit: Habit
) -> float:
    """The median item's z, in its standard errors. Each pair of items counts in two of them."""
    layout = joint.layout
    shares = _shares_of_e(data, joint, habit)
    values = layout.by_slot(joint.values)
    penalty = layout.by_slot(ridge(layout))
    free = layout.slots_of_blocks(active) | ~layout.shared_slots
    curvatures = list(derivatives.curvature)
    z = []
    for at in habit.items:
        slots, curvature = curvatures[at]
        kept = free[slots]
        precision = (curvature + np.diag(penalty[slots]))[np.ix_(kept, kept)]
        own = shares[slots][kept]
        variance = own @ np.linalg.solve(precision, own)
        z.append(own @ values[slots][kept] / np.sqrt(variance + 1e-300))
    return float(np.median(z) * np.sqrt(len(z) / np.pi))


def shared_habits(data: Coded, usable: Flags) -> list[Habit]:
    """The habits that the marginal tables suggest. The joint fit has the last word."""
    batteries = _batteries(data, usable)
    habits = []
    for name in POWERS:
        found = [_on_one_scale(data, name, items, number) for number, items in enumerate(batteries)]
        shown = [own for own in found if len(own.items) >= LEAST_ITEMS]
        if not shown:
            break
        items = [at for own in shown for at in own.items]
        tables = [table for own in shown for table in own.tables]
        habits.append(Habit(name, items, tables, [at for own in shown for at in own.scales]))
    return habits


def _on_one_scale(data: Coded, name: str, battery: list[int], number: int) -> Habit:
    """The habit among those of a battery's items that show it."""
    scales = {at: data.scale(at) for at in battery}
    tables = {
        at: _residual_power(scale, data.shares[at], POWERS[name])
        for at, scale in scales.items()
        if scale is not None and np.isfinite(scale).sum() > POWERS[name]
    }
    every = Habit(name, list(tables), list(tables.values()), [number] * len(tables))
    items = _showing(data, every) if len(tables) >= LEAST_ITEMS else []
    return Habit(name, items, [tables[at] for at in items], [number] * len(items))


def _showing(data: Coded, habit: Habit) -> list[int]:
    """The items that show a habit; none, unless the median pair does.

    A variable that does not go with the others may be mere codes, and so no rating item.
    """
    z = _correlation_z(data, habit)
    pairs = z[np.triu_indices(len(z), 1)]
    if np.median(pairs) * np.sqrt(len(pairs) * 2 / np.pi) < STYLE_SUGGESTED:
        return []
    # Each item against the sum of the others, whose variance their correlations raise.
    with_others = z.sum(axis=1)
    among_others = (z.sum() - 2 * with_others) / np.sqrt(data.total)
    variances = len(z) - 1 + np.maximum(among_others, 0)
    return [habit.items[at] for at in np.flatnonzero(with_others / np.sqrt(variances) > 2)]


def _batteries(data: Coded, usable: Flags) -> list[list[int]]:
    """The ordered variables of a few points, by the scale that they share.

    Labels that several variables have are a scale. Others, as where a level went unused, join the
    scale that they overlap most.
    """
    labels: dict[int, frozenset[Name]] = {}
    for at, name in enumerate(data.names):
        if usable[at] and name in data.orders and data.order(at).signed:
            on_scale = frozenset(data.order(at).levels).intersection(data.labels(at))
            if 3 <= len(on_scale) <= SCALE_POINTS:
                labels[at] = on_scale
    batteries: dict[frozenset[Name], list[int]] = {}
    for own, uses in Counter(labels.values()).most_common():
        overlaps = {scale: len(own & scale) / len(own | scale) for scale in batteries}
        nearest = max(overlaps, key=overlaps.__getitem__, default=own)
        joins = uses < LEAST_ITEMS and overlaps.get(nearest, 0.0) > 0.5
        items = [at for at, other in labels.items() if other == own]
        batteries.setdefault(nearest if joins else own, []).extend(items)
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


def _correlation_z(data: Coded, habit: Habit) -> Floats:
    """(items, items) sum w e e' / sqrt(sum w e^2 e'^2), which a row or two cannot make large."""
    count = len(habit.items)
    sums = np.zeros((count, count))
    variances = np.zeros((count, count))
    for rows in row_chunks(len(data.weights), count):
        values = habit.evaluate(data.codes[:, rows])
        weighted = values * np.sqrt(data.weights[rows])
        sums += weighted @ weighted.T
        weighted *= values
        variances += weighted @ weighted.T
    z = sums / np.sqrt(variances + 1)
    np.fill_diagonal(z, 0.0)
    return z
