"""Compile a function that only kernels call as far as LLVM's code, and no further.

Numba optimizes and assembles every function with all that it calls. So a function five calls deep
would be assembled six times, of which only the last is ever run.
"""

from __future__ import annotations

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral


class _Draft(JITCodeLibrary):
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


def ignore_literals(function: Any) -> None:
    """Or a call with a constant, such as a counter's first value, compiles a version of its own."""
    resolve = function.get_call_template
    function.get_call_template = lambda kinds, named: resolve(tuple(map(unliteral, kinds)), named)
