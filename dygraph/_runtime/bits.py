"""Operations on 64-bit words that a processor does in one instruction, for use inside kernels."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from dygraph._runtime.jit import shortcut
from dygraph._runtime.types import Codes


def _ctpop(typing: Any, word: Any) -> Any:
    def count(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        return builder.ctpop(arguments[0])

    return word(word), count


@shortcut(_ctpop)
def count_ones(word: np.uint64) -> np.uint64:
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
