"""Check that JSON content has the shape that its reader expects.

A shape is a test of one value, `[shape]` for a list of such values, `{key: shape}` for an object
with at least those keys, or `Maybe(shape)` for a value that may be null or absent.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from dygraph.errors import listing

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
