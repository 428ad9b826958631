"""Numba's compiler, less the work that it would repeat. That shortens the first run by a third.

Each class overrides a few of Numba's private methods, which internals.py lists. This module is
imported only where they are trusted.
"""

from __future__ import annotations

from typing import Any, ClassVar

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Typing:
    """Remembers the types of Python's own operations, which Numba works out anew at every use."""

    known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any):
        self.context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def resolve_function_type(self, function: Any, kinds: Any, named: Any) -> Any:
        home = getattr(getattr(function, "typing_key", None), "__module__", None)
        if named or home not in ("_operator", "builtins", "math"):
            return self.context.resolve_function_type(function, kinds, named)
        key = (function, *kinds)
        if key not in self.known:
            self.known[key] = self.context.resolve_function_type(function, kinds, named)
        return self.known[key]


class _Draft(JITCodeLibrary):
    """LLVM's code for a function that only kernels call.

    Numba would optimize and assemble it, and then again inside each function above it.
    """

    def add_ir_module(self, module: Any) -> None:
        """A function that need not be inlined is not, or it would be optimized at every call."""
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Left to the kernel that links this code in."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba asks the code generator to `set_env`, which needs machine code."""
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """Only code that handles Python objects reads its environment."""


class KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.typingctx = _Typing(self.state.typingctx)
        return super().compile_extra(function)


class DraftCompiler(KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Draft(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def ignore_literals(function: Any) -> None:
    """Or a call with a constant, such as a counter's first value, compiles a version of its own."""
    resolve = function.get_call_template

    def resolve_plainly(kinds: Any, named: Any) -> Any:
        return resolve(tuple(map(types.unliteral, kinds)), named)

    function.get_call_template = resolve_plainly
