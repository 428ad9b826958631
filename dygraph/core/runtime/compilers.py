"""Numba's compiler, less the work that it would repeat. That halves the time of compiling.

It overrides a few of Numba's private methods, which internals.py lists. This module is imported
only where they are trusted.
"""

from __future__ import annotations

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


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


class DraftCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Draft(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
