"""Refusals and notices: one exception, one warning."""

from __future__ import annotations

import importlib
import math
import numbers
import secrets
import sys
import traceback
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class DygraphError(ValueError):
    """Input that dygraph refuses. The message names the cause and the remedy."""


class DygraphWarning(UserWarning):
    """Something dygraph decided about the input, which the user should know."""


class Notice(str):
    """A message for the user. Its `kind` says how it is given, and where a page shows it.

    "caution"    a doubt that could change the findings; it is given at once, and shown first
    "decision"   what was decided about the input
    "set aside"  which columns were not used; a page has a table of them instead
    "signs"      which levels count as high; nearly every run has it, so it is no warning
    """

    kind: str

    def __new__(cls, text: str, kind: str = "decision") -> Notice:
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice


NOTICE_KINDS = ("caution", "decision", "set aside", "signs", "odds")


_notes: ContextVar[list[Notice] | None] = ContextVar("notes", default=None)


def notify(message: str, kind: str = "decision") -> None:
    """Tell the user, and keep the notice for the result being built, if any."""
    notes = _notes.get()
    if notes is not None:
        notes.append(Notice(message, kind))
    if notes is None or kind == "caution":
        warnings.warn(str(message), DygraphWarning, stacklevel=_frames_to_the_user())


def _frames_to_the_user() -> int:
    """From the caller's frame, which is 1, to the first that is outside the package."""
    for level, (frame, _) in enumerate(traceback.walk_stack(sys._getframe(1)), 1):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("dygraph", "contextlib", "functools"):
            return level
    return 1


def caution(message: str) -> None:
    """Notify the user of a doubt that they should settle, as it could change the result."""
    notify(message, "caution")


@contextmanager
def collect_notes() -> Iterator[list[Notice]]:
    """Gather what `notify` says within the block. Nested blocks share one list.

    Cautions are given at once, and the other notes when the block ends, so that they come last.
    """
    outer = _notes.get()
    if outer is not None:
        yield outer
        return
    notes: list[Notice] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)
        for note in notes:
            if note.kind not in ("caution", "signs"):
                notify(note, note.kind)


@contextmanager
def unheard() -> Iterator[None]:
    """Drop the notices of a block that reads something other than the user's data."""
    token = _notes.set([])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DygraphWarning)
            yield
    finally:
        _notes.reset(token)


def cautions_first(notes: Iterable[Notice]) -> tuple[Notice, ...]:
    """The distinct notices, led by those that could change the findings."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: note.kind != "caution"))


def of_kind(notes: Iterable[str], kind: str) -> tuple[str, ...]:
    """Plain text, which a user may have added to a result's notes, counts as a decision."""
    return tuple(note for note in notes if getattr(note, "kind", "decision") == kind)


class Spelling:
    """How a message names an argument. The command line puts its flags in place of this."""

    def name(self, name: str) -> str:
        return name

    def given(self, name: str, value: Any) -> str:
        shown = f"{name}={'...' if value is ... else repr(value)}"
        return f"DataFile(path, {shown})" if name in _FILE_ARGUMENTS else shown


_FILE_ARGUMENTS = ("header", "encoding", "separator", "decimal", "sheet", "keep_na")
_spellings = [Spelling()]  # no context variable, which worker threads would not inherit


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    _spellings.append(spelling)
    try:
        yield
    finally:
        _spellings.remove(spelling)


def argument(name: str) -> str:
    return _spellings[-1].name(name)


def option(name: str, value: Any = ...) -> str:
    """An argument with its value, as the user would type it."""
    return _spellings[-1].given(name, value)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items for a message."""
    shown = [_shortened(repr(item), 90) for item in items]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def examples(names: Iterable[object], details: Mapping[Any, str] | None = None) -> str:
    """Name three columns for a notice, each with its detail if given; `inspect` has the rest."""
    every = list(names)
    shown = [
        _shortened(repr(name), 50) + ("" if details is None else f" ({details[name]})")
        for name in every[:3]
    ]
    rest = f" and {len(every) - 3:,} more (see dygraph inspect)" if len(every) > 3 else ""
    return ", ".join(shown) + rest


def _shortened(text: str, most: int) -> str:
    """Questions of one grid differ at their ends, so the middle goes."""
    return text if len(text) <= most else f"{text[: most // 2 - 5]}...{text[-most // 2 :]}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise DygraphError(f"{argument(name)} must be one of {listing(choices)}; got {value!r}")
    return value


def check_flag(name: str, value: Any) -> bool:
    if type(value).__name__ not in ("bool", "bool_"):
        raise DygraphError(f"{argument(name)} must be True or False; got {value!r}")
    return bool(value)


def check_whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise DygraphError(
            f"{argument(name)} must be a whole number, at least {least}; got {value!r}"
        )
    return int(value)


def check_between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Return `value` as a float if it lies strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        number = math.nan
    else:
        number = float(value)
    if not low < number < high:
        wanted = f"between {low:g} and {high:g}" if math.isfinite(high) else f"above {low:g}"
        wanted = wanted if math.isfinite(low) else "that is finite"
        raise DygraphError(f"{argument(name)} must be a number {wanted}; got {value!r}")
    return number


def check_share(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise DygraphError(f"{argument(name)} must be a share from 0 to 1; got {value!r}")
    return float(value)


def check_seed(value: Any) -> int:
    """A whole number from a seed, one of NumPy's generators, or None for a fresh one."""
    if value is None:
        return secrets.randbits(32)
    if callable(getattr(value, "bytes", None)):
        return int.from_bytes(value.bytes(4))
    return check_whole("random_state", value, 0)


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DygraphError(
            f"{purpose} needs {module}; run pip install {module}, "
            f'or pip install ".[{extra}]" in a checkout of dygraph'
        ) from None
