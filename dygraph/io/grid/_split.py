"""Split delimited text into cells, eight bytes at a step, and number each column's spellings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dygraph.core.runtime.intrinsics import trailing_zeros, word_at
from dygraph.core.runtime.jit import lean_kernel, step
from dygraph.core.types import Integers

Bytes = NDArray[np.uint8]

END = b'\n"' + bytes(8)  # follows the text, so that every scan stops inside the buffer
IRREGULAR = -1

_FEED, _RETURN, _SPACE, _QUOTE = b'\n\r "'
_ENDINGS = 1 << 0 | 1 << _FEED | 1 << _RETURN  # a bit for each byte that no cell goes past
_PADDING = len(END)
_EACH_BYTE = 0x0101010101010101
_SCRAMBLE = 0x5851F42D4C957F2D


class Spellings(NamedTuple):
    """The distinct cells of each column, as spans of the text."""

    slots: Integers  # a hash table of their numbers plus one; its length is a power of two
    spans: Integers  # (room, 4) column, start, length, and the bytes after its whole words


@step
def _find(text: Bytes, at: int, mark: int) -> int:
    """The next byte that is `mark`, or a control character up to the carriage return."""
    while True:
        word = word_at(text, at)
        other = word ^ mark * _EACH_BYTE
        found = ((other - _EACH_BYTE) & ~other) | ((word - (_RETURN + 1) * _EACH_BYTE) & ~word)
        found &= _EACH_BYTE << 7
        if found:
            return at + (trailing_zeros(found) >> 3)
        at += 8


@step
def _skip_quoted(text: Bytes, at: int) -> int:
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
def _cell_end(text: Bytes, at: int, separator: int) -> int:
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
def _number(text: Bytes, column: int, start: int, length: int, known: Spellings, count: int) -> int:
    """A cell's number, which is `count` if it is new."""
    whole = length & ~7
    tail = word_at(text, start + whole) & ((1 << 8 * (length & 7)) - 1)
    value = tail + column * _SCRAMBLE
    offset = 0
    while offset < whole:
        value = (value ^ value >> 29) * _SCRAMBLE + word_at(text, start + offset)
        offset += 8
    place = (value ^ value >> 32) * _SCRAMBLE >> 40
    while True:
        slot = np.uint64(place & len(known.slots) - 1)
        number = known.slots[slot] - 1
        if number < 0:
            known.slots[slot] = count + 1
            span = known.spans[count]
            span[0] = column
            span[1] = start
            span[2] = length
            span[3] = tail
            return count
        span = known.spans[np.uint64(number)]
        differ = span[0] ^ column | span[2] ^ length | span[3] ^ tail
        offset = 0
        while offset < whole and not differ:
            differ = word_at(text, start + offset) ^ word_at(text, span[1] + offset)
            offset += 8
        if not differ:
            return number
        place += 1


@lean_kernel
def split_records(
    text: Bytes, at: int, separator: int, known: Spellings, numbers: Integers
) -> tuple[int, int, int]:
    """Fill `numbers`, which is (columns, rows), from byte `at` on.

    Stops at an unfinished record, or when an array is full. Returns that place or IRREGULAR, and
    the numbers of rows and spellings.
    """
    size = len(text) - _PADDING
    width = len(numbers)
    rows = 0
    count = 0
    while rows < numbers.shape[1] and count + width <= len(known.spans):
        while at < size and (text[at] == _FEED or text[at] == _RETURN or text[at] == _SPACE):
            at += 1
        start = at
        found = count  # the spellings so far, with those of this unfinished record
        for column in range(width):
            stop = _cell_end(text, start, separator)
            if stop >= size:
                return at, rows, count
            ending = text[np.uint64(stop)]
            is_last = column == width - 1
            if ending == 0 or (ending == separator) == is_last:
                return IRREGULAR, rows, count
            number = _number(text, column, start, stop - start, known, found)
            numbers[column, np.uint64(rows)] = number
            found += number == found
            start = stop + 1
        at = start
        rows += 1
        count = found
    return at, rows, count
