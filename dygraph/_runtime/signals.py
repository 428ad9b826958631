"""Let Ctrl-C end a long kernel. Python looks for signals only between its own instructions."""

from __future__ import annotations

import ctypes
import threading
from typing import Any

from llvmlite import binding, ir
from numba import types

from dygraph._runtime.jit import shortcut, step

# Read by name, since code that holds an address cannot be cached.
_MAIN_THREAD = ctypes.c_ulong(threading.main_thread().ident or 0)
binding.add_symbol("dygraph_main_thread", ctypes.addressof(_MAIN_THREAD))


def _ask_python(typing: Any) -> Any:
    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        from numba.core import cgutils

        def call(name: str, returns: ir.Type) -> ir.Value:
            kind = ir.FunctionType(returns, [])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

        python = context.get_python_api(builder)
        main = builder.load(context.get_c_value(builder, python.ulong, "dygraph_main_thread"))
        own = call("PyThread_get_thread_ident", python.ulong)
        with builder.if_then(builder.icmp_unsigned("==", own, main)):
            lock = python.gil_ensure()
            raised = cgutils.is_not_null(builder, call("PyErr_CheckSignals", ir.IntType(32)))
            python.gil_release(lock)
            with builder.if_then(raised):
                context.call_conv.return_exc(builder)

    return types.none(), lower


@shortcut(_ask_python)
def _check_signals() -> None:
    """Under the stock compiler, a signal waits until the kernel returns."""


@step
def heed_signals() -> None:
    """On the main thread, run Python's handlers, and leave the kernel with what they raise."""
    _check_signals()
