"""A dataclass field that is made when it is first read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class Deferred(Generic[T]):
    """The constructor takes the value itself, or a function that makes it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: T | Callable[[], T]) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:  # which tells the dataclass that there is no default
            raise AttributeError(self._name)
        held = vars(instance)
        if callable(make := held[self._name]):
            held[self._name] = make()
        return held[self._name]
