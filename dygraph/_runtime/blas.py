"""Keep BLAS and LAPACK to one thread: theirs would compete with ours, and change rounding."""

from __future__ import annotations

import functools
import importlib
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users: list[ExitStack] = []  # one entry for each open block; the first can restore the limits


@functools.cache
def _libraries() -> ThreadpoolController:
    importlib.import_module("scipy.linalg")  # only loaded libraries are found
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """The limit belongs to the process, so it lasts until the last thread leaves."""
    with _lock:
        user = ExitStack()
        if not _users:
            user.enter_context(_libraries().limit(limits=1))
        _users.append(user)
    try:
        yield
    finally:
        with _lock:
            _users.pop().close()
