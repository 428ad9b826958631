"""The step from a file to its JSON content, which saved results and models share."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dygraph.errors import DygraphError, listing

Document = dict[str, Any]

# Levels of lists and objects. Ours have about six, and code that reads them recurses.
_DEEPEST = 32
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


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
        contents = (own.values() if isinstance(own, dict) else own for own in level)
        level = [item for items in contents for item in items if type(item) in (list, dict)]
    return bool(level)
