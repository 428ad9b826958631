"""Split delimited text into cells, eight bytes at a step, and number each column's spellings."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from dygraph._runtime.jit import lean_kernel, step
from dygraph._runtime.types import Array

END = b'\n"' + bytes(8)  # follows the text, so that every scan stops inside the buffer
IRREGULAR = -1

_FEED, _RETURN, _SPACE, _QUOTE = b'\n\r "'
_ENDINGS = 1 << 0 | 1 << _FEED | 1 << _RETURN  # a bit for each byte that no cell goes past
_PADDING = len(END)
_EACH_BYTE = 0x0101010101010101
_SCRAMBLE = 0x5851F42D4C957F2D


class Spellings(NamedTuple):
    """The distinct cells of each column, as spans of the text."""

    slots: Array  # a hash table of their numbers plus one; its length is a power of two
    spans: Array  # (room, 4) column, start, length, and the bytes after its whole words


@intrinsic
def _word(typing: Any, text: Any, at: Any) -> Any:
    """The eight bytes from `at` on, as a little-endian number."""

    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(text)(context, builder, arguments[0]).data
        place = builder.gep(start, [arguments[1]])
        return builder.load(builder.bitcast(place, ir.IntType(64).as_pointer()), align=1)

    return types.int64(text, types.int64), load


@step
def _find(text: Array, at: int, mark: int) -> int:
    """The next byte that is `mark`, or a control character up to the carriage return."""
    while True:
        word = _word(text, at)
        other = word ^ mark * _EACH_BYTE
        found = ((other - _EACH_BYTE) & ~other) | ((word - (_RETURN + 1) * _EACH_BYTE) & ~word)
        found &= _EACH_BYTE << 7
        if found:
            return at + (trailing_zeros(found) >> 3)
        at += 8


@step
def _skip_quoted(text: Array, at: int) -> int:
    """Past a cell's leading spaces and its quoted part, unless that holds a NUL."""
    while text[np.uint64(at)] == _SPACE:
        at += 1
    while text[np.uint64(at)] == _QUOTE:  # a doubled quote closes one stretch and opens the next
        at = _find(text, at + 1, _QUOTE)
        while text[np.uint64(at)] != _QUOTE and text[np.uint64(at)] != 0:
            at = _find(text, at + 1, _QUOTE)
        at += text[np.uint64(at)] == _QUOTE
    return at


@step
def _cell_end(text: Array, at: int, separator: int) -> int:
    """The separator, line break or NUL that ends a cell."""
    if text[np.uint64(at)] <= _QUOTE:
        at = _skip_quoted(text, at)
    while True:
        at = _find(text, at, separator)
        byte = text[np.uint64(at)]
        if byte == separator or _ENDINGS >> byte & 1:
            return at
        at += 1


@step
def _number(text: Array, column: int, start: int, length: int, known: Spellings, count: int) -> int:
    """A cell's number, which is `count` if it is new."""
    whole = length & ~7
    tail = _word(text, start + whole) & ((1 << 8 * (length & 7)) - 1)
    value, offset = tail + column * _SCRAMBLE, 0
    while offset < whole:
        value, offset = (value ^ value >> 29) * _SCRAMBLE + _word(text, start + offset), offset + 8
    place = (value ^ value >> 32) * _SCRAMBLE >> 40
    while True:
        slot = np.uint64(place & len(known.slots) - 1)
        number = known.slots[slot] - 1
        if number < 0:
            known.slots[slot], span = count + 1, known.spans[count]
            span[0], span[1], span[2], span[3] = column, start, length, tail
            return count
        span = known.spans[np.uint64(number)]
        differ, offset = span[0] ^ column | span[2] ^ length | span[3] ^ tail, 0
        while offset < whole and not differ:
            differ, offset = _word(text, start + offset) ^ _word(text, span[1] + offset), offset + 8
        if not differ:
            return number
        place += 1


@lean_kernel
def split_records(
    text: Array, at: int, separator: int, known: Spellings, numbers: Array
) -> tuple[int, int, int]:
    """Fill `numbers`, which is (columns, rows), from byte `at` on.

    Stops at an unfinished record, or when an array is full. Returns that place or IRREGULAR, and
    the numbers of rows and spellings.
    """
    size, width, rows, count = len(text) - _PADDING, len(numbers), 0, 0
    while rows < numbers.shape[1] and count + width <= len(known.spans):
        while at < size and (text[at] == _FEED or text[at] == _RETURN or text[at] == _SPACE):
            at += 1
        start, found = at, count
        for column in range(width):
            stop = _cell_end(text, start, separator)
            if stop >= size:
                return at, rows, count
            if text[np.uint64(stop)] == 0 or (text[np.uint64(stop)] == separator) == (
                column == width - 1
            ):
                return IRREGULAR, rows, count
            numbers[column, np.uint64(rows)] = number = _number(
                text, column, start, stop - start, known, found
            )
            start, found = stop + 1, found + (number == found)
        at, rows, count = start, rows + 1, found
    return at, rows, count
