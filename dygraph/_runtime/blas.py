"""Keep BLAS and LAPACK to one thread: theirs would compete with ours, and change rounding."""

from __future__ import annotations

import functools
import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users: list[Any] = []  # one entry for each open block; the first can restore the limits


@functools.cache
def _libraries() -> Any:
    importlib.import_module("scipy.linalg")  # only loaded libraries are found
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """The limit belongs to the process, so it lasts until the last thread leaves."""
    with _lock:
        _users.append(None if _users else _libraries().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            if (limits := _users.pop()) is not None:
                limits.restore_original_limits()
