"""Validated data in the user's own order of variables and levels."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dygraph.core.origin import Origin as Origin
from dygraph.core.origin import Role as Role
from dygraph.core.types import Array, Codes, Flags, Floats, Integers, Name
from dygraph.errors import DygraphError, listing

MISSING = 255  # the code of a missing value; levels are 0, 1, ...

Baseline = str | Mapping[Any, Any]


@dataclass(frozen=True)
class Order:
    """A variable's levels from low to high. Any others are off the scale."""

    levels: tuple[Name, ...]
    declared: bool = False  # by the user, so that the data cannot overrule it
    scores: tuple[float, ...] | None = None  # of the levels, where several groups must share them
    signed: bool = True  # False if those scores were learned, and so have no high end
    arbitrary: bool = False  # the labels do not say which end is high, so the user must be told
    by_codes: bool = field(default=False, compare=False)  # it rests on whole numbers alone
    insisted: bool = field(default=False, compare=False)  # declared, and just as it was detected


@dataclass(frozen=True, eq=False)
class Dataset:
    """Weighted rows. Every row has a positive weight, and every level occurs."""

    names: tuple[Name, ...]
    levels: tuple[tuple[Name, ...], ...]
    codes: Codes  # (variables, rows)
    weights: Floats  # (rows,)
    origin: Origin = field(default_factory=Origin)
    orders: Mapping[Name, Order] = field(default_factory=dict)
    derived: Mapping[Name, tuple[Name, ...]] = field(default_factory=dict)  # and their sources
    sampling_weights: Floats | None = None  # (rows,) the sampling weight of each of a row's people
    clusters: Integers | None = None  # (rows,) 0, 1, ...; no cluster is in two strata
    strata: Integers | None = None  # (rows,) 0, 1, ...
    amounts: Mapping[Name, Floats] = field(default_factory=dict)  # (rows,) behind bins or levels
    adjusted: Mapping[Name, Integers] = field(default_factory=dict)  # (rows,) the levels held fixed
    adjusted_labels: Mapping[Name, tuple[Name, ...]] = field(
        default_factory=dict
    )  # None for blanks

    @property
    def people(self) -> Floats:
        return (
            self.weights if self.sampling_weights is None else self.weights / self.sampling_weights
        )

    def kind(self, name: Name) -> str:
        size = len(self.levels[self.names.index(name)])
        if size < 3:
            return "binary" if size == 2 else "constant"
        return "ordered" if name in self.orders else "unordered"

    def noting(self, **facts: Any) -> Dataset:
        return replace(self, origin=replace(self.origin, **facts))

    def reweighted(self, weights: Floats) -> Dataset:
        """The same rows under new weights, less the rows and levels that no longer occur."""
        kept = weights > 0
        codes = self.codes.compress(kept, axis=1)
        positive = weights[kept]
        levels = []
        for variable, labels in enumerate(self.levels):
            seen = np.flatnonzero(level_counts(codes[variable], positive, len(labels)))
            codes[variable] = renumber(codes[variable], seen)
            levels.append(tuple(labels[code] for code in seen))
        return replace(
            self,
            levels=tuple(levels),
            codes=codes,
            weights=positive,
            sampling_weights=None if self.sampling_weights is None else self.sampling_weights[kept],
            clusters=None if self.clusters is None else self.clusters[kept],
            strata=None if self.strata is None else self.strata[kept],
            amounts={name: values[kept] for name, values in self.amounts.items()},
            adjusted={name: codes[kept] for name, codes in self.adjusted.items()},
        )


def blocks(rows: int) -> list[slice]:
    """Stretches of rows whose temporaries stay in the cache."""
    return [slice(start, start + 2**15) for start in range(0, rows, 2**15)]


def look_up(table: Array, codes: Integers) -> Array:
    """``table[codes]``, without first widening all the codes to 64 bits."""
    if table.itemsize == codes.itemsize == 1 and len(table) <= 256:
        padded = np.zeros(256, table.dtype)
        padded[: len(table)] = table
        if codes.dtype.kind == "i":
            padded[255] = table[-1]  # the code -1
        return np.frombuffer(bytearray(codes.tobytes()).translate(padded.tobytes()), table.dtype)
    values = np.empty(len(codes), dtype=table.dtype)
    for block in blocks(len(codes)):
        values[block] = table.take(codes[block])
    return values


def renumber(codes: Codes, order: Integers) -> Codes:
    """Give code `order[i]` the new code i."""
    new = np.full(MISSING + 1, MISSING, dtype=np.uint8)
    new[order] = np.arange(len(order))
    return look_up(new, codes)


def level_counts(codes: Codes, weights: Floats, size: int) -> Floats:
    """The weight of each level of one variable."""
    counts = np.zeros(size)
    for block in blocks(len(codes)):
        counts += np.bincount(codes[block], weights[block], size)[:size]
    return counts


def complete_rows(columns: Iterable[Codes], rows: int) -> Flags:
    """Which rows have a value in every one of the columns of codes."""
    complete = np.ones(rows, dtype=np.bool_)
    for codes in columns:
        complete &= codes != MISSING
    return complete


def as_list(value: Any) -> list[Any]:
    """Take one name or many."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def locate(wanted: Iterable[Any], known: Sequence[Name], what: str) -> list[int]:
    """Positions of names or levels. The text "1" finds 1, as it must on a command line."""
    index: dict[Name, int] = {str(name): i for i, name in enumerate(known)}
    index |= {name: i for i, name in enumerate(known)}
    wanted = list(wanted)
    found = [
        index.get(name, index.get(str(name))) if isinstance(name, Name) else None for name in wanted
    ]
    unknown = [name for name, at in zip(wanted, found, strict=True) if at is None]
    if unknown:
        by_text = {str(name).casefold(): name for name in known}
        likely = difflib.get_close_matches(str(unknown[0]).casefold(), by_text, 1)
        hint = f"; did you mean {listing([by_text[likely[0]]])}?" if likely else ""
        raise DygraphError(
            f"unknown {what}: {listing(unknown)}; choose from {listing(known, 12)}{hint}"
        )
    return [at for at in found if at is not None]


def check_distinct(names: Sequence[Name], what: str) -> None:
    """Refuse names that repeat, or that would once written out (1 and "1")."""
    seen: set[Name] = set()
    repeated: dict[Name, None] = {}
    for name in names:
        if name in seen or str(name) in seen:
            repeated[name] = None
        seen |= {name, str(name)}
    if repeated:
        raise DygraphError(f"duplicate {what}: {listing(repeated)}; each may appear only once")


def check_baseline(baseline: object) -> None:
    if not isinstance(baseline, Mapping) and not (
        isinstance(baseline, str) and baseline in ("modal", "first")
    ):
        raise DygraphError(
            f"baseline must be 'modal', 'first' or {{variable: level}}; got {baseline!r}"
        )


def baseline_for(
    baseline: Mapping[Any, Any], names: Sequence[Name], unused: Sequence[Name]
) -> dict[Name, Any]:
    """The entries for `names`. One mapping may serve every choice of a data set's columns."""
    places = locate(baseline, (*names, *unused), "variable in baseline")
    levels = zip(places, baseline.values(), strict=True)
    return {names[variable]: level for variable, level in levels if variable < len(names)}


def choose_baselines(
    names: Sequence[Name],
    levels: Sequence[Sequence[Name]],
    counts: Sequence[Floats],
    baseline: Baseline,
) -> list[int]:
    """The position of each variable's baseline level. Variables left out of a mapping are modal."""
    check_baseline(baseline)
    if baseline == "first":
        return [0] * len(names)
    chosen = [_modal(labels, count) for labels, count in zip(levels, counts, strict=True)]
    if isinstance(baseline, Mapping):
        variables = locate(baseline, names, "variable in baseline")
        for variable, level in zip(variables, baseline.values(), strict=True):
            (chosen[variable],) = locate(
                [level], levels[variable], f"baseline level of {names[variable]!r}"
            )
    return chosen


def label_order(label: object) -> tuple[int, float, str, str]:
    """Sort key for labels of mixed types: numbers by value, then text regardless of case."""
    if isinstance(label, int | float | np.number):
        return (0, float(label), "", "")
    return (1, 0.0, str(label).casefold(), str(label))


def _modal(labels: Sequence[Name], counts: Floats) -> int:
    if not len(labels):
        return 0
    # Sums of fractional weights differ in their last digits with the order of the rows.
    tied = np.flatnonzero(counts >= counts.max() * (1 - 1e-14)).tolist()
    return int(min(tied, key=lambda level: label_order(labels[level])))
