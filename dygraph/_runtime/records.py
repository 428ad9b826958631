"""Records that kernels make for themselves, change, and pass on as one pointer.

A named tuple is passed as all the words of all its arrays, which is slow to compile.
Records are Numba's `structref`, a documented interface, so the stock compiler takes them too.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar, dataclass_transform

from numba import types
from numba.experimental import structref

T = TypeVar("T")
_Fields = tuple[tuple[str, types.Type], ...]


@dataclass_transform()
def record(cls: type[T]) -> type[T]:
    """Let a `routine` make instances of a class of annotated fields. They cannot reach Python."""

    def preprocess_fields(self: object, fields: _Fields) -> _Fields:
        return tuple((name, types.unliteral(kind)) for name, kind in fields)

    kind = type(cls.__name__, (types.StructRef,), {"preprocess_fields": preprocess_fields})
    structref.define_constructor(cls, structref.register(kind), list(cls.__annotations__))
    return dataclass(cls)
