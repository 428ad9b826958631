"""Open a saved result or model, and check that its JSON has the shape that its reader expects.

A shape is a test of one value, `[shape]` for a list of such values, `{key: shape}` for an object
with at least those keys, or `Maybe(shape)` for a value that may be null or absent.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from dygraph.errors import DygraphError, listing

# Levels of lists and objects. Ours have about six, and code that reads them recurses.
_DEEPEST = 32
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)

Document = dict[str, Any]


@contextmanager
def stored_document(path: str | os.PathLike[str], kind: str, latest: int) -> Iterator[Document]:
    """A saved file's content. Whatever the block fails to find in it makes it a damaged file."""
    shown = repr(os.fspath(path))
    document = _parsed(path, shown)
    if not isinstance(document, dict) or document.get("format") != kind:
        raise DygraphError(f"{shown} is not a {kind.removeprefix('dygraph-')} saved by dygraph")
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise DygraphError(f"{shown} is damaged: its format version cannot be {listing([version])}")
    if version > latest:
        raise DygraphError(
            f"{shown} has format version {listing([version])}, and this dygraph "
            f"reads up to version {latest}; upgrade dygraph"
        )
    try:
        yield document
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise DygraphError(f"{shown} is damaged: {cause}") from None


def hashable(value: Any) -> Any:
    """A name, level or setting as it was before JSON made lists of its tuples and mappings."""
    if isinstance(value, dict):
        return dict(hashable(value["by_variable"]))
    return tuple(map(hashable, value)) if isinstance(value, list) else value


def _parsed(path: str | os.PathLike[str], shown: str) -> object:
    too_deep = DygraphError(f"{shown} is nested more deeply than anything that dygraph saves")
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = json.load(file, parse_float=_finite, parse_constant=_finite)
    except OSError as error:
        raise DygraphError(f"cannot read {shown}: {error.strerror}") from None
    except ValueError as error:
        raise DygraphError(f"{shown} is not JSON: {error}") from None
    except RecursionError:
        raise too_deep from None
    if _is_too_deep(content):
        raise too_deep
    return content


def _finite(word: str) -> float:
    number = float(word)
    if not math.isfinite(number):
        raise ValueError(f"{listing([word])} is no finite number")
    return number


def _is_too_deep(content: object) -> bool:
    level: list[Any] = [[content]]
    for _ in range(_DEEPEST):
        contents = (
            container.values() if isinstance(container, dict) else container for container in level
        )
        level = [item for items in contents for item in items if type(item) in (list, dict)]
    return bool(level)


Test = Callable[[Any], bool]
Shape: TypeAlias = "Test | list[Shape] | dict[str, Shape] | Maybe"


@dataclass(frozen=True)
class Maybe:
    shape: Shape


def check(value: object, shape: Shape, where: str = "") -> None:
    """Raise a ValueError that names the first place where `value` departs from `shape`."""
    if isinstance(shape, Maybe):
        if value is not None:
            check(value, shape.shape, where)
    elif isinstance(shape, dict) and isinstance(value, dict):
        for key, inner in shape.items():
            if key not in value and not isinstance(inner, Maybe):
                raise ValueError(f"it lacks {where}/{key}")
            check(value.get(key), inner, f"{where}/{key}")
    elif isinstance(shape, list) and isinstance(value, list):
        (inner,) = shape
        if not (callable(inner) and all(map(inner, value))):
            for at, item in enumerate(value):
                check(item, inner, f"{where}/{at}")
    elif not callable(shape) or not shape(value):
        raise ValueError(f"{where} cannot be {listing([value])}")


def between(low: float, high: float) -> Test:
    return lambda value: type(value) in (int, float) and low <= value <= high


def one_of(*choices: object) -> Test:
    return lambda value: value in choices


def or_null(test: Test) -> Test:
    return lambda value: value is None or test(value)


def text(value: object) -> bool:
    return isinstance(value, str)


def flag(value: object) -> bool:
    return isinstance(value, bool)


def whole(value: object) -> bool:
    return type(value) is int and value >= 0


def label(value: object) -> bool:
    """A name or a level: text, a number, or a list of those, which stands for a tuple."""
    if isinstance(value, list):
        return all(item is None or label(item) for item in value)
    return isinstance(value, str | int | float)


number = between(-1e100, 1e100)
amount = between(0, 1e100)
share = between(0, 1 + 1e-9)
