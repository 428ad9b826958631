"""How kernels are compiled: serial, without the GIL, cached, and announced once.

Kernels are serial because Numba's own thread pool is unsafe under fork and from several
threads; joblib supplies the threads instead.
"""

from __future__ import annotations

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

_sources: dict[Any, frozenset[str]] = {}  # kernel -> the files that its machine code comes from


class _Announcer(event.Listener):
    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"] in _sources:
            self.announced = True
            print("dygraph: compiling kernels (cached for later runs)...", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """Numba requires this hook; there is nothing to say when a compilation ends."""


event.register("numba:compile", _Announcer())


@functools.cache
def _digest(files: frozenset[str]) -> str:
    text = b"".join(Path(file).read_bytes() for file in sorted(files))
    return hashlib.sha256(text).hexdigest()[:8]


def _compile(function: Any, **options: Any) -> Any:
    files = {__file__, function.__code__.co_filename}
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if isinstance(callee, numba.core.dispatcher.Dispatcher):
            files |= _sources[callee]
    # Numba names cache files after the function, and overlooks edits to callees in other files.
    # A digest of those files in the name retires stale code. Define callees before callers.
    function.__qualname__ += "_" + _digest(frozenset(files))
    options |= {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"},
        "no_cfunc_wrapper": True,
    }
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no cache folder is writable
        compiled = numba.njit(**options)(function)
    _sources[compiled] = frozenset(files)
    return compiled


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function, _nrt=True)


def lean_kernel(function: F) -> F:
    """Compile a function that cannot allocate, and so pays for no reference counts."""
    return _compile(function, _nrt=False)


def step(function: F) -> F:
    """Compile a lean function that only other kernels call, to be inlined in them."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)
