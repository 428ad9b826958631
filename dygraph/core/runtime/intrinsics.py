"""Operations on 64-bit words, and a way for Ctrl-C to end a long kernel.

Python looks for signals only between its own instructions.
"""

from __future__ import annotations

import ctypes
import threading
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types

from dygraph.core.runtime.jit import shortcut, step
from dygraph.core.types import Codes

# Read by name, since code that holds an address cannot be cached.
_MAIN_THREAD = ctypes.c_ulong(threading.main_thread().ident or 0)


@step
def count_ones(word: np.uint64) -> np.uint64:
    """LLVM knows this loop, and makes one instruction of it."""
    count = np.uint64(0)
    while word:
        word &= word - np.uint64(1)
        count += np.uint64(1)
    return count


def _cttz(typing: Any, word: Any) -> Any:
    def count(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return word(word), count


@shortcut(_cttz)
def trailing_zeros(word: int) -> int:
    count = 0
    while count < 64 and not word >> count & 1:
        count += 1
    return count


def _load_word(typing: Any, text: Any, at: Any) -> Any:
    def load(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        start = context.make_array(text)(context, builder, arguments[0]).data
        place = builder.gep(start, [arguments[1]])
        return builder.load(builder.bitcast(place, ir.IntType(64).as_pointer()), align=1)

    return types.int64(text, types.int64), load


@shortcut(_load_word)
def word_at(text: Codes, at: int) -> int:
    """The eight bytes from `at` on, as a little-endian number."""
    word = 0
    for place in range(8):
        word |= int(text[at + place]) << 8 * place
    return word


binding.add_symbol("dygraph_main_thread", ctypes.addressof(_MAIN_THREAD))


def _ask_python(typing: Any) -> Any:
    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        from numba.core import cgutils

        def call(name: str, returns: ir.Type) -> ir.Value:
            kind = ir.FunctionType(returns, [])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

        python = context.get_python_api(builder)
        main = builder.load(context.get_c_value(builder, python.ulong, "dygraph_main_thread"))
        current = call("PyThread_get_thread_ident", python.ulong)
        with builder.if_then(builder.icmp_unsigned("==", current, main)):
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
