"""How kernels are compiled: serial, without the GIL, cached, and announced once.

Kernels are serial because Numba's own thread pool is unsafe under fork and from several
threads; `Workers` supplies the threads instead. Unless Numba's private parts are `TRUSTED`, only
its documented options are used.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast, dataclass_transform

import numba
from numba import types
from numba.experimental import structref
from numba.extending import intrinsic

from dygraph.core.runtime.internals import TRUSTED
from dygraph.errors import DygraphError

F = TypeVar("F", bound=Callable[..., Any])

_DISABLED = bool(getattr(numba.config, "DISABLE_JIT", False))

T = TypeVar("T")

if TRUSTED:
    from dygraph.core.runtime import cache, compilers

# For each compiled function, what its machine code comes from.
_sources: dict[Any, frozenset[str]] = {}
_shortcuts: dict[Any, frozenset[str]] = {}
kernels: list[Any] = []  # the compiled functions that Python calls


with contextlib.suppress(ImportError, AttributeError):  # documented, but only for Numba's extenders
    from numba.core import event

    class _Announcer(event.Listener):
        announced = False

        def on_start(self, compilation: event.Event) -> None:
            if self.announced or sys.stderr is None:
                return
            if compilation.data.get("dispatcher") in _sources:
                self.announced = True
                print("dygraph: compiling kernels (cached for later runs)...", file=sys.stderr)

        def on_end(self, compilation: event.Event) -> None:
            """Numba requires this hook; there is nothing to say when a compilation ends."""

    event.register("numba:compile", _Announcer())


@functools.cache
def _digest(file: str | Path) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _sources_of(function: Any) -> frozenset[str]:
    """Callees must be defined before their callers."""
    sources = {
        f"numba {numba.__version__} {TRUSTED}",
        _digest(__file__),
        _digest(Path(__file__).with_name("compilers.py")),
        _digest(function.__code__.co_filename),
    }
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if isinstance(callee, type):  # the order of a record's fields, or a named tuple's
            sources.add(repr(list(getattr(callee, "__annotations__", ()))))
        elif isinstance(callee, int | float):  # frozen into the machine code, wherever it is set
            sources.add(f"{name}={callee!r}")
        elif callable(callee):
            sources.update(_sources.get(callee, ()), _shortcuts.get(callee, ()))
    return frozenset(sources)


def _refuse(*arguments: object) -> NoReturn:
    raise DygraphError(
        "dygraph needs Numba's compiler, which NUMBA_DISABLE_JIT has switched off; "
        "unset that environment variable, or set it to 0"
    )


def _compile_stock(function: Any, options: dict[str, Any], inner: bool) -> Any:
    if not inner:
        with contextlib.suppress(RuntimeError):  # no cache folder is writable
            return numba.njit(cache=True, **options)(function)
    return numba.njit(**options)(function)


def _compile_tuned(function: Any, options: dict[str, Any], inner: bool, lean: bool) -> Any:
    options = options | {"_nrt": not lean, "no_cfunc_wrapper": True}
    options["no_rewrites"] = True  # they fuse array expressions, which kernels do not use
    if inner:  # it is stored inside its callers
        options |= {"pipeline_class": compilers.DraftCompiler, "no_cpython_wrapper": True}
    compiled = numba.njit(**options)(function)
    if not inner:
        cache.keep_on_disk(compiled)
    return compiled


def _compile(function: Any, *, inner: bool, lean: bool) -> Any:
    if _DISABLED:  # as plain Python, kernels would take hours, and their integers would not wrap
        return _refuse
    sources = _sources_of(function)
    # Numba names cache files after the function, and overlooks edits to callees in other files.
    # A digest of those files in the name retires stale code.
    function.__qualname__ += "_" + hashlib.sha256(repr(sorted(sources)).encode()).hexdigest()[:8]
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"},
        "forceinline": inner and lean,
    }
    if TRUSTED:
        compiled = _compile_tuned(function, options, inner, lean)
    else:
        compiled = _compile_stock(function, options, inner)
    _sources[compiled] = sources
    if not inner:
        kernels.append(compiled)
    return compiled


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function, inner=False, lean=False)


def lean_kernel(function: F) -> F:
    """Compile a function that cannot allocate, and so pays for no reference counts."""
    return _compile(function, inner=False, lean=True)


def step(function: F) -> F:
    """Compile a lean function that only other kernels call, to be inlined in them."""
    return _compile(function, inner=True, lean=True)


def routine(function: F) -> F:
    """Compile a function that only other kernels call, and that may allocate or hold records."""
    return _compile(function, inner=True, lean=False)


def shortcut(instructions: Callable[..., Any]) -> Callable[[F], F]:
    """A `step` that gives way to a Numba intrinsic where the private parts are `TRUSTED`."""

    def choose(plain: F) -> F:
        if not TRUSTED:
            return step(plain)
        quick = intrinsic(instructions)
        _shortcuts[quick] = frozenset([_digest(inspect.getfile(instructions))])
        return cast(F, quick)

    return choose


def any_waiting(among: Iterable[Any]) -> bool:
    """Whether kernels are worth compiling ahead. Numba's own cache is not safe to share."""
    return TRUSTED and any(map(cache.is_waiting, among))


_Fields = tuple[tuple[str, types.Type], ...]


@dataclass_transform()
def record(cls: type[T]) -> type[T]:
    """Let a `routine` make instances of a class of annotated fields. They cannot reach Python.

    A record is passed as one pointer. A named tuple is passed as all the words of all its arrays,
    which is slow to compile. Records are Numba's `structref`, a documented interface.
    """

    def preprocess_fields(self: object, fields: _Fields) -> _Fields:
        return tuple((name, types.unliteral(kind)) for name, kind in fields)

    kind = type(cls.__name__, (types.StructRef,), {"preprocess_fields": preprocess_fields})
    structref.define_constructor(cls, structref.register(kind), list(cls.__annotations__))
    return dataclass(cls)
