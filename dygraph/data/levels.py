"""Settle a variable's levels: cut numbers into bins, and point out doubtful labels."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.columns import Column
from dygraph.errors import listing, notify, option

_PLACEHOLDERS = {"na", "n/a", "#n/a", "nan", "null", "<na>", ".", "?", "-"}


def quantile_bins(column: Column, weights: Array, bins: int) -> tuple[Column, Array]:
    """At most `bins` levels of about equal weight, and the largest value of each but the last."""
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
    ranks = {label: at for at, label in enumerate(labels)}
    notify(f"column {column.name!r} is cut into quantile bins: {listing(labels)}")
    return Column(column.name, new[column.codes], labels, ranks=ranks), values[order[ends[:-1] - 1]]


def question_labels(column: Column) -> None:
    name, labels = column.name, column.labels
    for remark in column.remarks:
        notify(f"column {name!r}: {remark}")
    if len(set(map(str, labels))) < len(labels):
        notify(f"column {name!r} has the same value as text and as a number; they stay apart")
    if column.typed is None:
        return
    words = {
        m: own for m, own in zip(column.typed.meanings, labels, strict=True) if isinstance(m, str)
    }
    # An NA that is still here was asked for.
    if suspects := [own for word, own in words.items() if word in _PLACEHOLDERS and own != "NA"]:
        notify(
            f"column {name!r}: {listing(suspects)} is read as a level; "
            f"if missing, pass {option('na', suspects)}"
        )
    if alike := [word for word in words if word[-1:] in ".,;:!" and word[:-1] in words]:
        notify(f"column {name!r}: {listing(alike)} is kept apart from the level without its mark")
