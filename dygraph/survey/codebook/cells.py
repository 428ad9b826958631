"""How text is written in a codebook's cells, and recognized after a spreadsheet has saved it."""

from __future__ import annotations

import datetime
import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from dygraph.core.spelling import fold, meaning

_ITEM = re.compile(r"(?:\\[\\|]|[^|])+")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f\ufffe\uffff]")
_LIKE_A_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_TIME = re.compile(r"(\d\d?)(?::(\d\d))?(?::(\d\d))? ?([ap]m)?")
_PLAIN_NUMBER = re.compile(r"[-+]?\d*\.?\d+")

# As spreadsheets print them in English, German, French, Spanish, Portuguese, Italian and Dutch.
_TRUTHS = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True)
_TRUTHS |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False)
_DAY_ZERO = datetime.date(1899, 12, 30)
_MONTHS = (
    "jan|ene|gen",
    "fe[bv]",
    "mar|mrz|mrt",
    "a[pbv]r",
    "ma[iyg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|aou",
    "se[pt]",
    "o[cktu]t",
    "nov",
    "d[ei][cz]",
)


def joined(labels: Iterable[object]) -> str:
    """A list in one cell. A backslash precedes any bar or backslash within a label."""
    return " | ".join(re.sub(r"[\\|]", r"\\\g<0>", str(label)) for label in labels)


def split(cell: str) -> tuple[str, ...]:
    items = (re.sub(r"\\([\\|])", r"\1", item).strip() for item in _ITEM.findall(cell))
    return tuple(filter(None, items))


def guarded(text: str) -> str:
    """With an apostrophe before anything that a spreadsheet would run as a formula."""
    risky = _LIKE_A_FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text)
    return f"'{text}" if risky else text


def unguarded(cell: str) -> str:
    """Without the apostrophe that `guarded` adds, or that a user types before a number."""
    marked = cell.startswith("'") and (_LIKE_A_FORMULA.match(cell) or cell[1:2].isdigit())
    return cell[1:] if marked else cell


def without_controls(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def tidied(text: str) -> str:
    """Without the differences in spacing and Unicode form that a cell does not keep."""
    return " ".join(unicodedata.normalize("NFC", without_controls(text)).split())


class Known:
    """Names or labels, to be found by what a cell holds."""

    def __init__(self, values: Iterable[object]):
        self.texts = [str(value) for value in values]
        self._indexes: dict[Callable[[str], str], dict[str, list[int]]] = {}

    def find(self, cell: str) -> list[int]:
        """The positions of those that match most closely; none if the cell names none."""
        for key in (str, tidied, _loosely):
            if found := self._index(key).get(key(cell)):
                return found
        return self.resembling(cell)

    def resembling(self, cell: str) -> list[int]:
        """The positions of all that the cell could stand for, exactly or not."""
        alike = self._index(_loosely).get(_loosely(cell), ())
        return [
            index
            for index, text in enumerate(self.texts)
            if index in alike or is_mangled(cell, text)
        ]

    def nearest(self, cell: str, cutoff: float = 0.5) -> str | None:
        """What a cell that names none may have been meant to say."""
        index = self._index(_loosely)
        close = difflib.get_close_matches(_loosely(cell), index, 1, cutoff)
        return self.texts[index[close[0]][0]] if close else None

    def _index(self, key: Callable[[str], str]) -> dict[str, list[int]]:
        if key not in self._indexes:
            self._indexes[key] = {}
            for index, text in enumerate(self.texts):
                self._indexes[key].setdefault(key(text), []).append(index)
        return self._indexes[key]


def _loosely(text: str) -> str:
    return fold(without_controls(text)).lstrip("'")


def is_mangled(cell: str, text: str) -> bool:
    """Whether a spreadsheet could have made `cell` of `text`."""
    saved = _loosely(cell)
    written = _loosely(text)
    if saved in _TRUTHS:
        return _TRUTHS[saved] is _TRUTHS.get(written)
    if "?" in saved and not written.isascii():  # a code page lacked some characters
        return bool(re.fullmatch(re.escape(saved).replace(r"\?", ".?"), written))
    if (time := _time_of_day(saved)) and time == _time_of_day(written):
        return True
    return _same_number(saved, written) or _same_date(saved, written)


def _time_of_day(text: str) -> tuple[int, ...] | None:
    """The hours, minutes and seconds of 15:00, 3 pm or 03:00:00 pm."""
    found = _TIME.fullmatch(text)
    if found is None or text.isdigit():
        return None
    hours, minutes, seconds = (int(digits or 0) for digits in found.groups()[:3])
    if found[4]:
        hours = hours % 12 + (12 if found[4] == "pm" else 0)
    return hours, minutes, seconds


def _number(text: str) -> float | None:
    """With either decimal mark and any currency; 50% is 0.5, and (9) or 9- is -9."""
    bare = re.sub(r" ?[$€£¥] ?|(?<=e[-+])0", "", text)
    signed = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", bare)
    for mark in ".,":
        number = meaning(signed.removesuffix("%"), mark)
        if not isinstance(number, str):
            return number / 100 if text.endswith("%") else number
    return None


def _same_number(saved: str, written: str) -> bool:
    first = _number(saved)
    second = _number(written)
    if first is None or second is None:
        return False
    return math.isclose(first, second, rel_tol=5e-3 if "e+" in saved else 1e-14)


def _date_parts(text: str) -> list[int] | None:
    """The day, month, year or time in a text that holds nothing else. Years have two digits."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    parts = []
    for word in re.findall(r"\d+|[a-z]+", re.sub(r"[ t]0?0:00(:00)?$| ?[ap]m$", "", plain)):
        months = [month for month, start in enumerate(_MONTHS, 1) if re.match(start, word)]
        if not months and not (word.isdigit() and len(word) <= 4):
            return None
        parts.append(months[0] if months else int(word) % 100)
    return parts if 2 <= len(parts) <= 3 else None


def _same_date(saved: str, written: str) -> bool:
    """Such as 2-Jan, 01.02.2026, 2026-01-02 or its serial number, 46024, for 1-2."""
    if re.fullmatch(r"[1-6]\d{4}", saved) and not written.isdigit():
        return _same_date(str(_DAY_ZERO + datetime.timedelta(int(saved))), written)
    after = _date_parts(saved)
    before = _date_parts(written)
    if after is None or before is None or _number(saved) is not None:
        return False
    if len(after) == 2 and not re.search("[a-z:]", saved):  # a range that someone typed
        return False
    return all(before.count(part) <= after.count(part) for part in before)
