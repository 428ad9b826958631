"""Turn the spellings in one column of a file into levels, numbers and missing values."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dygraph._runtime.types import Array, Name
from dygraph.data.observations import label_order, look_up
from dygraph.errors import DygraphError, listing, notify

_SUSPECT = {"na", "n/a", "#n/a", "nan", "null", "<na>", ".", "?", "-"}
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_SPACES = " '\u00a0\u202f"


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d{{1,30}})"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,2}})?", re.ASCII
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


@functools.lru_cache(maxsize=4096)
def fold(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip().translate(_NARROW).casefold()


def looks_numeric(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def _key(text: str, decimal: str | None) -> Any:
    """What a spelling stands for: a number, or its text regardless of case."""
    text = fold(text)
    if decimal is None or not _NUMBER[decimal].fullmatch(text):
        return text
    plain = text.translate(_PLAIN[decimal])
    if plain.lstrip("+-").isdigit():
        return int(plain)
    number = float(plain)
    return int(number) if number.is_integer() else number


def _decimal_mark(spellings: list[str], european: bool) -> tuple[str | None, str]:
    """The mark under which the column's numbers read, or None; and a number in doubt, if any."""
    marked = [text for text in spellings if ("," in text or "." in text) and looks_numeric(text)]
    possible = [mark for mark, pattern in _NUMBER.items() if all(map(pattern.fullmatch, marked))]
    if len(possible) == 1:
        return possible[0], ""
    commas = [text for text in marked if "," in text]
    if commas or (marked and european):
        return None, (commas or marked)[0]
    return ".", marked[0] if marked else ""


def tidy_column(
    name: Name,
    codes: Array,
    spellings: Sequence[str],
    *,
    absent: Sequence[Any],
    keep_na: bool,
    decimal: str | None,
    european: bool = False,
    holds_counts: bool = False,
) -> pd.Categorical:
    """`codes` index `spellings`, which all occur. `european` files may group digits by points."""
    texts = [unicodedata.normalize("NFC", text).strip() for text in spellings]
    mark, doubtful = (decimal, "") if decimal else _decimal_mark(texts, european)
    if mark is None and holds_counts:
        raise DygraphError(
            f"in column {name!r}, {doubtful!r} could have a decimal mark or a thousands "
            "separator; pass --decimal , or --decimal ."
        )
    if doubtful and holds_counts:
        notify(f"in column {name!r}, {doubtful!r} is read as a fraction; if not, pass --decimal ,")
    exact = {""} if keep_na else {"", "NA"}
    unwanted = {_key(str(code), mark) for code in absent}
    groups: dict[Any, list[int]] = {}
    for at, text in enumerate(texts):
        if text not in exact and (key := _key(text, mark)) not in unwanted:
            groups.setdefault(key, []).append(at)

    numeric = not any(isinstance(key, str) for key in groups)
    numeric &= holds_counts or not any(re.match(r"0\d", text) for text in texts)  # codes like 01
    merged = [group for group in groups.values() if len(group) > 1]
    if merged and not holds_counts:
        uses = np.bincount(codes, minlength=len(texts))
        for group in merged:
            group.sort(key=lambda at: (-uses[at], spellings[at]))
        examples = "; ".join(listing([spellings[at] for at in group], 4) for group in merged[:3])
        notify(f"column {name!r}: spellings are read as one level: {examples}")
    if suspects := [
        texts[groups[key][0]]
        for key in sorted(_SUSPECT & groups.keys())
        if not (keep_na and key == "na")
    ]:
        notify(f"column {name!r}: {listing(suspects)} is read as a level; if missing, use --na")

    words = [key for key in groups if isinstance(key, str)]
    if alike := [key for key in words if key[-1:] in ".,;:!" and key[:-1] in groups]:
        notify(f"column {name!r}: {listing(alike)} is kept apart from the level without its mark")

    keys = sorted(groups, key=label_order)
    new = np.full(len(texts), -1, dtype=np.min_scalar_type(-len(keys) - 1))
    for level, key in enumerate(keys):
        for at in groups[key]:
            new[at] = level
    labels = keys if numeric else [texts[groups[key][0]] for key in keys]
    return pd.Categorical.from_codes(look_up(new, codes), pd.Index(labels, dtype=object))
