"""Turn the spellings in one column of a file into levels, numbers and missing values."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dygraph.core.dataset import label_order, look_up
from dygraph.core.spelling import decimal_mark, looks_numeric, meaning
from dygraph.core.types import Integers, Name
from dygraph.errors import listing
from dygraph.survey.columns import MANY_VALUES, Column, Typed, shown

# A reader puts this before the reason why a cell has no value, which then faults its column.
UNREADABLE = "\0"

# By the decimal mark. Thousands are not grouped, and a code such as 01 is no number.
_PLAIN_NUMBER = {
    mark: re.compile(
        rf"[-+]?((0|[1-9]\d{{0,29}})([{mark}]\d+)?|[{mark}]\d+)([eE][-+]?\d{{1,2}})?", re.ASCII
    )
    for mark in ".,"
}


@dataclass(frozen=True)
class Dialect:
    keep_na: bool = False
    decimal: str | None = None
    separator: str | None = None
    verbatim: bool = False  # no cell is tidied, and no row or column is taken for decoration


def read_column(name: Name, codes: Integers, spellings: Sequence[str], dialect: Dialect) -> Column:
    """`codes` index `spellings`, which all occur; -1 is missing."""
    if dialect.verbatim:
        return _verbatim_column(name, codes, spellings, dialect.decimal or ".")
    texts = [unicodedata.normalize("NFC", text).strip() for text in spellings]
    fault = next((text[1:] for text in texts if text.startswith(UNREADABLE)), None)
    mark = dialect.decimal
    doubtful = ""
    if mark is None:
        mark, doubtful = decimal_mark(texts, european=dialect.separator == ";")
    prose = len(texts) > MANY_VALUES and not any(map(looks_numeric, texts[:100]))
    groups: dict[str | float, list[int]] = {}
    for code, text in enumerate(texts):
        if text and (text != "NA" or dialect.keep_na):
            groups.setdefault(text if prose else meaning(text, mark), []).append(code)
    groups.pop("", None)  # nothing but invisible characters

    remarks = []
    if merged := [group for group in groups.values() if len(group) > 1]:
        uses = np.bincount(codes[codes >= 0], minlength=len(texts))
        for group in merged:
            group.sort(key=lambda code: (-uses[code], spellings[code]))
        examples = "; ".join(
            listing([spellings[code] for code in group], 4) for group in merged[:3]
        )
        remarks.append(f"spellings are read as one level: {examples}")

    meanings = list(groups) if len(groups) > MANY_VALUES else sorted(groups, key=label_order)
    new = np.full(len(texts) + 1, -1, dtype=np.min_scalar_type(-len(meanings) - 1))
    new[[code for sense in meanings for code in groups[sense]]] = np.repeat(
        np.arange(len(meanings)), [len(groups[sense]) for sense in meanings]
    )
    labels = shown([texts[groups[sense][0]] for sense in meanings], meanings)
    typed = Typed(meanings, (), mark, doubtful)
    return Column(name, look_up(new, codes), labels, typed, remarks=tuple(remarks), fault=fault)


def _verbatim_column(name: Name, codes: Integers, spellings: Sequence[str], mark: str) -> Column:
    """An empty cell is missing, a plain number is that number, and any other cell is its text."""
    fault = next((text[1:] for text in spellings if text.startswith(UNREADABLE)), None)
    values = [
        meaning(text, mark) if _PLAIN_NUMBER[mark].fullmatch(text) else text for text in spellings
    ]
    labels = sorted(set(values) - {""}, key=label_order)
    levels = {label: level for level, label in enumerate(labels)}
    new = [levels.get(value, -1) for value in values]
    table = np.array([*new, -1], dtype=np.min_scalar_type(-len(labels) - 1))
    return Column(name, look_up(table, codes), labels, fault=fault)
