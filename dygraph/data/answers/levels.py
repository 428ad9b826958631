"""Settle a variable's levels: cut numbers into bins, and point out doubtful labels."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from dygraph._runtime.types import Array, Name
from dygraph.data.frame.columns import Column
from dygraph.data.frame.spelling import fold
from dygraph.data.observations import Observations, label_order
from dygraph.data.order.scales import is_off_scale
from dygraph.errors import listing, notify, option

_PLACEHOLDERS = {"na", "n/a", "#n/a", "nan", "null", "<na>", ".", "?", "-"}


def quantile_bins(column: Column, weights: Array, bins: int, guessed: bool) -> tuple[Column, Array]:
    """At most `bins` levels of about equal weight, and the largest value of each but the last.

    If the user did not ask for bins, text and codes such as -9 keep levels of their own.
    """
    apart = (
        np.flatnonzero(np.isnan(column.numbers) | _sentinels(column)) if guessed else np.arange(0)
    )
    whole, column = (
        column,
        column.keeping(np.delete(np.arange(len(column.labels)), apart)) if len(apart) else column,
    )
    values = column.numbers
    order = np.argsort(values)
    seen = column.codes >= 0
    mass = np.cumsum(np.bincount(column.codes[seen], weights[seen], len(values))[order])
    cuts = np.searchsorted(mass, mass[-1] * np.arange(1, bins) / bins * (1 - 1e-12))
    # A heap on the largest value must still be cut from the values below it.
    ends = np.r_[np.unique(np.minimum(cuts, len(values) - 2)) + 1, len(values)]
    new = np.full(len(values) + 1, -1, dtype=np.int16)
    bounds = []
    for level, (start, end) in enumerate(pairwise([0, *ends])):
        new[order[start:end]] = level
        bounds.append((values[order[start]], values[order[end - 1]]))
    for digits in (6, 17):
        labels = [f"{low:.{digits}g} to {high:.{digits}g}" for low, high in bounds]
        if len(set(labels)) == len(labels):
            break
    notify(f"column {column.name!r} is cut into quantile bins: {listing(labels)}")
    codes, ranks = new[column.codes], {label: float(at) for at, label in enumerate(labels)}
    for at in apart.tolist():
        codes[whole.codes == at], ranks[whole.labels[at]] = len(ranks), np.nan
    binned = Column(column.name, codes, list(ranks), ranks=ranks, question=column.question)
    return binned, values[order[ends[:-1] - 1]]


def _sentinels(column: Column) -> Array:
    """A few negative whole numbers among positive ones, or a lone 999 far above the rest."""
    values = np.nan_to_num(column.numbers)
    negative, heaped = values < 0, column.level_counts() > 1
    found = negative & (
        negative.sum() <= 4 and not (values[negative] % 1).any() and heaped[negative].any()
    )
    nines = np.isin(values, [10**digits - less for digits in range(2, 10) for less in (1, 2, 3)])
    return found | (nines & heaped & (values > 1.2 * values[~nines].max(initial=0)))


def question_labels(column: Column) -> None:
    name, labels = column.name, column.labels
    for remark in column.remarks:
        notify(f"column {name!r}: {remark}")
    if len(set(map(str, labels))) < len(labels):
        notify(f"column {name!r} has the same value as text and as a number; they stay apart")
    words = {own for own in (column.typed.meanings if column.typed else ()) if isinstance(own, str)}
    if alike := sorted(word for word in words if word[-1:] in ".,;:!" and word[:-1] in words):
        notify(f"column {name!r}: {listing(alike)} is kept apart from the level without its mark")


def question_codes(data: Observations) -> None:
    """One notice for all the levels that may stand for no answer."""
    found: dict[Name, list[Any]] = {}
    for name, labels in zip(data.names, data.levels, strict=True):
        order = data.orders.get(name)
        off = [own for own in labels if order and not order.declared and own not in order.levels]
        # An NA that is still here was asked for.
        marks = [own for own in labels if fold(str(own)) in _PLACEHOLDERS and own != "NA"]
        if codes := list(dict.fromkeys([*(own for own in off if not is_off_scale(own)), *marks])):
            found[name] = codes
    if found:
        codes = sorted({code for own in found.values() for code in own}, key=label_order)
        answers = {
            str(own)
            for name, labels in zip(data.names, data.levels, strict=True)
            for own in labels
            if own not in found.get(name, ())
        }
        everywhere = answers.isdisjoint(map(str, codes))
        na = option("na", codes if everywhere else dict(list(found.items())[:4]))
        na += " and so on" * (not everywhere and len(found) > 4)
        notify(
            f"{listing(codes)} in {listing(found)} may mean no answer, but each stays a level, off "
            f"the scale; if they are missing values, pass {na}"
        )
