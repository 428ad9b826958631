"""How kernels are compiled: serial, without the GIL, cached, and announced once.

Kernels are serial because Numba's own thread pool is unsafe under fork and from several
threads; `Workers` supplies the threads instead.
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

from dygraph._runtime import compilers
from dygraph._runtime.cache import is_waiting, keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])

_INNER = {"no_cpython_wrapper": True, "pipeline_class": compilers.DraftCompiler}

_sources: dict[Any, frozenset[str]] = {}  # kernel -> digests of what its machine code comes from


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
def _digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _compile(function: Any, **options: Any) -> Any:
    sources = {
        _digest(__file__),
        _digest(compilers.__file__),
        _digest(function.__code__.co_filename),
    }
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if isinstance(callee, numba.core.dispatcher.Dispatcher):
            sources |= _sources[callee]
        elif isinstance(callee, type):  # the order of a record's fields, or a named tuple's
            sources.add(repr(list(getattr(callee, "__annotations__", ()))))
        elif isinstance(callee, int | float):  # frozen into the machine code, wherever it is set
            sources.add(f"{name}={callee!r}")
    # Numba names cache files after the function, and overlooks edits to callees in other files.
    # A digest of those files in the name retires stale code. Define callees before callers.
    function.__qualname__ += "_" + hashlib.sha256(repr(sorted(sources)).encode()).hexdigest()[:8]
    options |= {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"},
        "no_cfunc_wrapper": True,
        "no_rewrites": True,  # they fuse array expressions, which kernels do not use
    }
    options.setdefault("pipeline_class", compilers.KernelCompiler)
    compiled = numba.njit(**options)(function)
    if "no_cpython_wrapper" in options:  # a step is stored inside its callers
        compilers.ignore_literals(compiled)
    else:
        keep_on_disk(compiled)
    _sources[compiled] = frozenset(sources)
    return compiled


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function, _nrt=True)


def lean_kernel(function: F) -> F:
    """Compile a function that cannot allocate, and so pays for no reference counts."""
    return _compile(function, _nrt=False)


def step(function: F) -> F:
    """Compile a lean function that only other kernels call, to be inlined in them."""
    return _compile(function, _nrt=False, forceinline=True, **_INNER)


def routine(function: F) -> F:
    """Compile a function that only other kernels call, and that may allocate or hold records."""
    return _compile(function, _nrt=True, **_INNER)


def any_waiting() -> bool:
    return any(map(is_waiting, _sources))
