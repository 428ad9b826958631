"""Read the body of a regular file in compiled code. Anything odd is left to the careful reader.

pandas and Arrow take longer to give categories, and pandas pads short rows in silence.
"""

from __future__ import annotations

import codecs
import csv
from collections.abc import Iterator
from typing import IO

import numpy as np

from dygraph.core.types import Integers
from dygraph.io.grid._split import END, IRREGULAR, Spellings, split_records

Cells = tuple[Integers, list[str]]  # one column: a code for each row, and the spellings

_BLOCK_BYTES = 2**20
_BLOCK_CELLS = 2**18
_LEAST_ROWS = 2**10  # in a block, since Python pays for each of its columns
_SPELLINGS = 2**15  # in a block


class _Irregular(Exception):
    """Records differ in length, or hold what is no text."""


def read_bulk(
    stream: IO[bytes], encoding: str, separator: str, skipped: int, width: int
) -> list[Cells] | None:
    """The `width` columns below `skipped` lines, or None. The stream is left as it was."""
    plain = codecs.lookup(encoding).name in ("utf-8", "utf-8-sig") and separator in ",;\t|"
    if not plain or not skipped or width < 2:
        return None
    place = stream.tell()
    try:
        stream.seek(0)
        head = [stream.readline(1 << 22) for _ in range(skipped)]
        if any(b"\r" in line.removesuffix(b"\r\n") or not line.endswith(b"\n") for line in head):
            return None
        return _read_columns(stream, separator, width)
    except (_Irregular, UnicodeError, csv.Error):
        return None
    finally:
        stream.seek(place)


def _read_columns(stream: IO[bytes], separator: str, width: int) -> list[Cells]:
    known: list[dict[str, int]] = [{} for _ in range(width)]
    parts = [[np.empty(0, np.uint8)] for _ in range(width)]
    for numbers, cells in _blocks(stream, separator, width):
        codes = []
        for column, cell in cells:
            text = cell.decode().lstrip(" ")
            if text.startswith('"') or len(text) > 2**16:  # unquoted, or refused, as it would be
                text = next(csv.reader([text], delimiter=separator))[0]
            codes.append(known[column].setdefault(text, len(known[column])))
        table = np.array(codes, np.min_scalar_type(max(codes)))
        for pieces, values, spellings in zip(parts, numbers, known, strict=True):
            kind = np.min_scalar_type(len(spellings))
            pieces.append(table.take(values, mode="clip").astype(kind, copy=False))
    return [
        (np.concatenate(pieces), list(texts)) for pieces, texts in zip(parts, known, strict=True)
    ]


def _blocks(
    stream: IO[bytes], separator: str, width: int
) -> Iterator[tuple[Integers, list[tuple[int, bytes]]]]:
    """The cells' numbers as (columns, rows), and each number's column and bytes."""
    numbers = np.empty((width, max(_BLOCK_CELLS // width, _LEAST_ROWS) + 8), np.int64)
    room = _SPELLINGS + 16 * width
    size = max(_BLOCK_BYTES, 4 * _LEAST_ROWS * width)
    known = Spellings(np.empty(2 << room.bit_length(), np.int32), np.empty((room, 4), np.int64))
    rest = b""
    ended = False
    while not ended:
        block = stream.read(size)
        ended = not block
        buffer = b"".join([rest, block or b"\n", END])
        text = np.frombuffer(buffer, np.uint8)
        offset = 0
        while True:
            known.slots.fill(0)
            offset, rows, count = split_records(text, offset, ord(separator), known, numbers)
            if offset == IRREGULAR:
                raise _Irregular
            if not rows:
                break
            spans = known.spans[:count, :3].tolist()
            cells = [(column, buffer[start : start + length]) for column, start, length in spans]
            yield numbers[:, :rows], cells
        rest = buffer[offset : -len(END)]
        if len(rest) > (0 if ended else 4 * size):  # a quote is never closed
            raise _Irregular
