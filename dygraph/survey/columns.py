"""One column of a frame, as codes and labels, with what its source says about it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from dygraph.core.dataset import blocks, label_order, look_up
from dygraph.core.spelling import meaning
from dygraph.core.types import Flags, Floats, Integers, Name

MANY_VALUES = 5_000  # past this a column is no set of levels, and text is not tidied or sorted
_FEW_LEVELS = 16  # are counted more quickly one by one


@dataclass(frozen=True)
class Typed:
    """How a file spelled a column's levels."""

    meanings: Sequence[Any]  # of each label: a number, or folded text
    aliases: Sequence[Sequence[Any]]  # what else names each level, such as its code; or empty
    decimal: str | None
    doubtful: str = ""  # a number whose mark could be a decimal or a thousands separator


@dataclass(frozen=True, eq=False)
class Column:
    """Codes of any width, -1 for missing, and the labels that occur, in their natural order."""

    name: Name
    codes: Integers
    labels: list[Any]
    typed: Typed | None = None  # None for a frame, whose values are taken as they are
    ranks: Mapping[Any, float] | None = None  # each label's place, if the source orders them
    listed: bool = False  # whether the labels stand as the source listed them
    declared: bool = False  # a categorical in the user's frame: a variable, with these levels
    question: str | None = None  # its wording, if the source keeps that apart from the name
    group: Name | None = None  # the question that it is one part of
    tick: Any = None  # how it was made from a tick box, to do the same for new rows
    remarks: tuple[str, ...] = ()  # to be said if the column is used
    fault: str | None = None  # why it cannot be used
    nominal: bool = False  # whether the source declares that its codes have no order
    choice: bool = False  # whether the source labels several answers, unlike those of a tick box
    aside: str | None = None  # why its source shows it to be no variable, unless it is asked for
    computed_from: tuple[Name, ...] = ()  # the boxes to which it says "none of these"
    strays: frozenset[float] = frozenset()  # codes that stand apart from the scale that it shares

    @cached_property
    def numeric(self) -> bool:
        return all(map(_is_number, set(map(type, self.labels))))

    @cached_property
    def numbers(self) -> Floats:
        """Each label as a number, even if it is stored as text; NaN where it is none."""
        if self.typed is not None:
            return np.array(
                [np.nan if isinstance(m, str) else m for m in self.typed.meanings], float
            )
        if self.numeric or all(isinstance(label, bool) for label in self.labels):
            return np.array(self.labels, dtype=float)
        texts = pd.Series(self.labels, dtype=object).astype(str)
        return pd.to_numeric(texts, errors="coerce").to_numpy(float, na_value=np.nan)

    @cached_property
    def mostly_numbers(self) -> bool:
        words = int(np.count_nonzero(np.isnan(self.numbers)))
        return bool(self.labels) and 5 * words <= len(self.labels)

    @cached_property
    def answered(self) -> int:
        """The number of rows that have a value."""
        return int(np.count_nonzero(self.codes >= 0))

    def label_in(self, row: int) -> Any:
        """A row's value, or None."""
        code = self.codes[row]
        return None if code < 0 else self.labels[code]

    def rows_with(self, levels: Sequence[int]) -> Flags:
        """Whether each row is at one of these levels; -1 stands for the blanks."""
        chosen = np.zeros(len(self.labels) + 1, np.bool_)
        chosen[list(levels)] = True
        return chosen[self.codes]

    def non_numbers(self) -> list[Any]:
        return [self.labels[level] for level in np.flatnonzero(np.isnan(self.numbers))]

    def values(self) -> Floats:
        """Each row as a number, or NaN."""
        return look_up(np.r_[self.numbers, np.nan], self.codes)

    def level_counts(self, weights: Floats | None = None) -> Floats:
        """(levels,) the weight of each level, or else its rows."""
        return self._rows_by_level if weights is None else self._counted(weights)

    @cached_property
    def _rows_by_level(self) -> Floats:
        levels = range(len(self.labels))
        if len(levels) < _FEW_LEVELS:
            return np.array([np.count_nonzero(self.codes == level) for level in levels], float)
        return self._counted(None)

    def _counted(self, weights: Floats | None) -> Floats:
        counts = np.zeros(len(self.labels) + 1)
        for block in blocks(len(self.codes)) if len(counts) < MANY_VALUES else [slice(None)]:
            block_weights = None if weights is None else weights[block]
            counts += np.bincount(self.codes[block].astype(np.intp) + 1, block_weights, len(counts))
        return counts[1:]

    def keeping(self, order: Sequence[int] | Integers) -> Column:
        """Only these levels, in this order; the rest become missing."""
        new = np.full(len(self.labels) + 1, -1, dtype=np.min_scalar_type(-len(order) - 1))
        new[np.array(order, dtype=int)] = np.arange(len(order))
        labels = [self.labels[level] for level in order]
        typed = self.typed
        if typed is not None:
            meanings = [typed.meanings[level] for level in order]
            aliases = [typed.aliases[level] for level in order] if typed.aliases else ()
            typed = replace(typed, meanings=meanings, aliases=aliases)
            labels = shown(labels, meanings)
        ranks = self.ranks and {
            label: self.ranks[self.labels[level]]
            for label, level in zip(labels, order, strict=True)
        }
        return replace(
            self, codes=look_up(new, self.codes), labels=labels, typed=typed, ranks=ranks
        )

    def matching(self, values: Sequence[Any]) -> list[int]:
        """The levels that `values` name. A file's match in any spelling, or by their code."""
        wanted: set[Any] = {str(plain(value)) for value in values}
        names: list[list[Any]] = [[str(label)] for label in self.labels]
        if typed := self.typed:
            wanted = {meaning(value, typed.decimal) for value in wanted}
            names = [
                [sense, *more]
                for sense, more in zip_longest(typed.meanings, typed.aliases, fillvalue=())
            ]
        return [level for level, spellings in enumerate(names) if not wanted.isdisjoint(spellings)]

    def without(self, na: Sequence[Any]) -> Column:
        """With these values missing."""
        absent = self.matching(na) if na else []
        return self.keeping(np.delete(np.arange(len(self.labels)), absent)) if absent else self

    def on_rows(self, rows: Flags | Integers) -> Column:
        """Only these rows, and the levels that occur in them."""
        return self.with_codes(self.codes[rows])

    def with_codes(self, codes: Integers) -> Column:
        """Other rows of the same levels, without the levels that no longer occur."""
        return replace(self, codes=codes).without_unused()

    def without_unused(self) -> Column:
        rows = self.level_counts()
        return self if rows.all() else self.keeping(np.flatnonzero(rows))


def shown(texts: list[Any], meanings: Sequence[Any]) -> list[Any]:
    """A file's labels are numbers if all are, except for codes such as 01."""
    padded = any(
        isinstance(text, str) and text[:1] == "0" and text[1:2].isdigit() for text in texts
    )
    return texts if padded or any(isinstance(sense, str) for sense in meanings) else list(meanings)


def factorize(name: Name, values: pd.Series) -> Column:
    """Categoricals keep their order of levels; other labels are sorted."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        labels = [plain(label) for label in values.cat.categories.tolist()]
        ranks = {label: level for level, label in enumerate(labels)} if values.cat.ordered else None
        column = Column(name, values.cat.codes.to_numpy(), labels, ranks=ranks, listed=True)
        return column.without_unused()
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu" and len(values):
        whole = values.to_numpy()
        low = int(whole.min())
        high = int(whole.max())
        if high - low < 128:  # codes, which need no hashing
            column = Column(name, (whole - low).astype(np.int8), list(range(low, high + 1)))
            return column.without_unused()
    try:
        codes, uniques = pd.factorize(values)
    except TypeError as error:
        fault = f"holds values that cannot be levels ({error}); "
        fault += "each cell must be a string or a number"
        return Column(name, np.full(len(values), -1, dtype=np.int8), [], fault=fault)
    column = Column(name, codes, [plain(label) for label in uniques.tolist()])
    if len(uniques) > MANY_VALUES:
        return column
    return column.keeping(
        sorted(range(len(uniques)), key=lambda level: label_order(column.labels[level]))
    )


def _is_number(kind: type) -> bool:
    return issubclass(kind, numbers.Number) and not issubclass(kind, bool | complex)


def plain(label: Any) -> Any:
    """NumPy scalars as Python's, and 2.0 as 2."""
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if isinstance(label, float) and math.isfinite(label) and label.is_integer():
        return int(label)
    return label
