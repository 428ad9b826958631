"""The clearest contrast in a table of shares.

A contrast compares the share of one answer between two levels, which n_1 and n_2 people hold. Its
clarity is the difference less a bound on its standard error, sqrt(1 / n_1 + 1 / n_2) / 2, so that
of two like differences the one between commoner levels wins. No level or answer may be rare, and
the difference is first discounted for those that serve a reader less, as `Question` rates them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.types import Flags, Floats, Integers
from dygraph.results.links.questions import Question
from dygraph.results.links.shares import Table


class Rarity(NamedTuple):
    """What a level or an answer needs, not to be rare."""

    people: float
    share: float  # or, among many levels, half of an even share


COMMON = Rarity(15, 0.05)
SIZEABLE = Rarity(50, 0.0)  # for links that the common levels do not show
_TURN = 0.4  # of a difference, that the far end of a scale must undo to be named
_VISIBLE = 0.02  # the least difference that is worth a sentence
_OR_TIMES = 1.5  # or ratio, where shares are small


class Edge(NamedTuple):
    """What a contrast must agree with."""

    sign: float = 0.0  # of the association, if it is a trend's or clear
    is_trend: bool = False
    off_scale: bool = False


_ANY_EDGE = Edge()


class Contrast(NamedTuple):
    """Between two `groups` of the given question, in one of the other's `answers`."""

    answer: int
    more: int  # the group with the larger share
    less: int
    shares: Floats  # (groups,) of that answer
    usable: Flags  # (groups,) those that are not rare

    @property
    def difference(self) -> float:
        return float(self.shares[self.more] - self.shares[self.less])

    @property
    def is_visible(self) -> bool:
        smaller = self.shares[self.less]
        return self.difference >= _VISIBLE or self.difference > (_OR_TIMES - 1) * smaller


def clearest_contrast(
    table: Table,
    given: Question,
    answer: Question,
    rarity: Rarity,
    comparable: Flags | None = None,
    edge: Edge = _ANY_EDGE,
) -> Contrast | None:
    """`table` and `comparable` are in the questions' order of levels."""
    holders = table.counts.sum(axis=1) @ given.in_groups
    total = holders.sum()
    usable = holders >= _least(rarity, total, len(holders))
    givers = table.counts.sum(axis=0) @ answer.in_answers
    countable = np.minimum(givers, total - givers) >= _least(rarity, total, len(answer.groups))
    pairs = np.outer(usable, usable)
    np.fill_diagonal(pairs, False)
    if comparable is not None:
        pairs &= given.in_groups.T @ ~comparable @ given.in_groups == 0
    more, less = np.nonzero(pairs)
    if not len(more) or not countable.any():
        return None

    shares = grouped_shares(table, given, answer)
    differences = shares[more] - shares[less]  # (pairs, answers)
    errors = np.sqrt(1 / holders[more] + 1 / holders[less]) / 2
    appeal = np.outer(given.group_appeal[more] * given.group_appeal[less], answer.answer_appeal)
    fitting = countable & (differences >= 0) & _agrees(edge, given, answer, more, less)
    if not fitting.any():
        return None
    clarity = np.where(fitting, differences * appeal - errors[:, None], -9)
    pair, best = divmod(int(clarity.round(9).argmax()), len(countable))
    return Contrast(best, int(more[pair]), int(less[pair]), shares[:, best], usable)


def _agrees(edge: Edge, given: Question, answer: Question, more: Integers, less: Integers) -> Flags:
    """(pairs, answers) the contrasts that tell the same as the edge's numbers."""
    group_off = given.off_scale(given.groups)
    off_scale = (group_off[more] | group_off[less])[:, None] | answer.off_scale(answer.answers)
    if edge.off_scale:
        return off_scale
    if not edge.sign:
        return np.ones_like(off_scale)
    directions = np.outer(np.sign(more - less), answer.answer_directions) * edge.sign
    return ~off_scale & (directions > 0 if edge.is_trend else directions >= 0)


def grouped_shares(table: Table, given: Question, answer: Question) -> Floats:
    """(groups, answers). A group's levels count by the people who hold them."""
    holders = table.counts.sum(axis=1)
    weights = given.in_groups.T * holders
    totals = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    known = np.where(holders[:, None] > 0, table.shares, 0.0)
    return (weights / totals) @ known @ answer.in_answers


def far_end(contrast: Contrast, given: Question) -> int | None:
    """In a U shape, the end of the scale that turns back toward the contrast's other level."""
    shares = contrast.shares
    scale = [
        group
        for group, levels in enumerate(given.groups)
        if levels.stop <= given.steps and contrast.usable[group]
    ]
    for inner, outer in ((contrast.more, contrast.less), (contrast.less, contrast.more)):
        if inner in scale[1:-1] and outer in scale:
            end = scale[-1] if outer < inner else scale[0]
            turn = (shares[end] - shares[inner]) * (shares[outer] - shares[inner])
            if turn > _TURN * contrast.difference**2:
                return end
    return None


def _least(rarity: Rarity, total: float, levels: int) -> float:
    return max(rarity.people, total * min(rarity.share, 0.5 / levels)) - 1e-6
