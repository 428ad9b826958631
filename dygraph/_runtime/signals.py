"""Let Ctrl-C end a long kernel. Python looks for signals only between its own instructions."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dygraph._runtime.jit import step


@intrinsic
def _check_signals(typing: Any) -> Any:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        python, kind = context.get_python_api(builder), ir.FunctionType(ir.IntType(32), [])
        check = cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals")
        lock = python.gil_ensure()
        raised = cgutils.is_not_null(builder, builder.call(check, []))
        python.gil_release(lock)
        with builder.if_then(raised):
            context.call_conv.return_exc(builder)

    return types.none(), call


@step
def heed_signals() -> None:
    """Run Python's handlers, and leave the kernel with what they raise. For the main thread."""
    _check_signals()
