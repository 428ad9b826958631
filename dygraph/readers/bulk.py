"""Parse the body of a regular file with pandas, which is ten times as fast as the csv module.

pandas pads short rows and mends odd quotes in silence. So every separator and quote in the file is
counted, and unless the parsed cells account for them, the careful reader takes over.
"""

from __future__ import annotations

import codecs
import io
from typing import IO, Any

import numpy as np
import pandas as pd

from dygraph._runtime.types import Array
from dygraph.data.observations import look_up

Cells = tuple[Array, list[str]]  # one column: a code for each row, and the spellings

_CHUNK_CELLS = 2**20
_MOST_BYTES = 2**14  # in a cell


class _Counting(io.RawIOBase):
    def __init__(self, stream: IO[bytes], separator: str):
        self.stream, self.mark, self.separators, self.nul = stream, ord(separator), 0, False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self.stream.read(len(buffer))
        self.separators += int(np.count_nonzero(np.frombuffer(block, np.uint8) == self.mark))
        self.nul |= b"\0" in block
        buffer[: len(block)] = block
        return len(block)


class _CutShort(Exception):
    """A cell filled its column's bytes."""


def read_bulk(
    stream: IO[bytes], encoding: str, separator: str, skipped: int, longest: list[int]
) -> list[Cells] | None:
    """The columns below `skipped` lines, whose first cells are at most `longest`; or None.

    Cells are taken as bytes, since pandas would read 01 and 1.0 as 1. The stream is left as it was.
    """
    if codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig") or separator not in ",;\t|":
        return None
    place, sizes = stream.tell(), [2 if own < 2 else own // 8 * 8 + 8 for own in longest]
    try:
        while skipped and len(sizes) > 1 and max(sizes) < _MOST_BYTES:
            stream.seek(0)
            head = [stream.readline(1 << 22) for _ in range(skipped)]
            if any(
                b"\r" in line.removesuffix(b"\r\n") or not line.endswith(b"\n") for line in head
            ):
                return None
            try:
                return _parse(_Counting(stream, separator), separator, sizes)
            except _CutShort as full:  # where one column outgrows its sample, others will too
                sizes = [
                    own * 4 if at in full.args else max(own, 8) for at, own in enumerate(sizes)
                ]
        return None
    except ValueError:  # of the parser, or of the encoding
        return None
    finally:
        stream.seek(place)


def _parse(source: _Counting, separator: str, sizes: list[int]) -> list[Cells] | None:
    spellings: list[dict[bytes, int]] = [{} for _ in sizes]
    parts: list[list[Array]] = [[] for _ in sizes]
    expected, mark = 0, separator.encode()
    rows = max(_CHUNK_CELLS // len(sizes), 2**14)  # pandas pays for each column of each chunk
    with pd.read_csv(
        io.BufferedReader(source, 1 << 20),
        sep=separator,
        header=None,
        dtype={at: f"S{size}" for at, size in enumerate(sizes)},
        na_filter=False,
        skipinitialspace=True,
        chunksize=max(min(rows, 16 * _CHUNK_CELLS // sum(sizes)), 1024),
        low_memory=False,
    ) as chunks:
        for chunk in chunks:
            if chunk.shape[1] != len(sizes):
                return None
            expected += len(chunk) * (len(sizes) - 1)
            for at, (_, values) in enumerate(chunk.items()):
                codes, texts = _factorize(np.ascontiguousarray(values, f"S{sizes[at]}"))
                if max(map(len, texts)) == sizes[at]:
                    raise _CutShort(at)
                known = spellings[at]
                numbers = [known.setdefault(text, len(known)) for text in texts]
                parts[at].append(look_up(np.array(numbers, np.min_scalar_type(len(known))), codes))
                if mark in b"".join(texts):
                    expected += int(np.bincount(codes) @ [text.count(mark) for text in texts])
    if source.nul or expected != source.separators:
        return None
    return [
        (np.concatenate(own), [text.decode() for text in known])
        for own, known in zip(parts, spellings, strict=True)
    ]


def _factorize(cells: Array) -> tuple[Array, list[bytes]]:
    """By a hash of each cell's words, which is then checked."""
    if cells.itemsize == 2:
        if cells.view("<u2").max() > 255:
            return np.zeros(len(cells), np.uint8), [b"?" * 2]  # cut short
        letters = cells.view("<u2").astype(np.uint8).tobytes()
        found = bytes(set(letters[:256]))
        found += bytes(set(letters.translate(None, found)))
        codes = letters.translate(bytes.maketrans(found, bytes(range(len(found)))))
        return np.frombuffer(codes, np.uint8), [bytes([own]).strip(b"\0") for own in found]
    words = cells.view(np.uint64).reshape(len(cells), -1)
    hashes = words[:, 0].copy()
    for word in words.T[1:]:
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
        hashes += word
    numbers, distinct = pd.factorize(hashes)
    examples = np.empty(len(distinct), np.intp)
    examples[numbers] = np.arange(len(numbers))
    if words.shape[1] > 1 and not np.array_equal(words[examples].take(numbers, axis=0), words):
        raise ValueError("two cells have one hash")
    return numbers, cells[examples].tolist()
