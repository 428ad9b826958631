"""Decode delimited text and split it into rows of strings."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import IO, NamedTuple

from dygraph.errors import DygraphError, notify, option
from dygraph.io.grid.bulk import Cells, read_bulk

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 932, 949, 950)] + ["gb18030"]
_SEPARATORS = "\t;|,"  # on a tie the first wins, since commas also occur in numbers and prose
_LONGEST_RECORD = 10  # in lines; more may be a stray quote
_LONGEST_PRINT = 2**18  # characters


class TextRows(NamedTuple):
    rows: Iterator[list[str]]  # one for each line or quoted record
    separator: str | None = None
    bulk: Callable[[int, int], list[Cells] | None] | None = None
    lines: Sequence[str] = ()  # the whole text, if it is short enough to be a printed table


@contextmanager
def text_rows(stream: IO[bytes], encoding: str | None, separator: str | None) -> Iterator[TextRows]:
    encoding = encoding or detect_encoding(stream)
    stream.seek(0)
    text = io.TextIOWrapper(stream, encoding, newline="")
    reader = None
    try:
        lines = list(islice(text, 200))
        if lines:
            lines[0] = lines[0].lstrip("\ufeff")
            if declared := re.fullmatch(r'"?sep=([^"\r\n])"?\s*', lines[0]):  # Excel's convention
                separator = separator or declared[1]
                lines[0] = "\n"
        if any("\0" in line for line in lines):
            raise DygraphError(
                "it holds NUL bytes, so it is damaged, or in a format that dygraph does not read"
            )
        separator = separator or _separator(lines)
        more = text.readlines(_LONGEST_PRINT)
        whole = lines + more if sum(map(len, more)) < _LONGEST_PRINT else []
        reader = csv.reader(chain(lines, more, text), delimiter=separator, skipinitialspace=True)
        yield TextRows(reader, separator, partial(read_bulk, stream, encoding, separator), whole)
    except UnicodeError as error:
        raise DygraphError(
            f"it is not {encoding} text ({error}); pass {option('encoding')}"
        ) from None
    except csv.Error as error:
        where = f" near line {reader.line_num:,}" if reader else ""
        raise DygraphError(f"{error}{where}; look for a quote that is never closed") from None
    finally:
        text.detach()


def detect_encoding(stream: IO[bytes]) -> str:
    block = stream.read(1 << 20)
    for mark, name in _MARKS.items():
        if block.startswith(mark):
            return name
    even = block[0:4096:2]
    odd = block[1:4096:2]
    if odd.count(0) > 4 * even.count(0) + len(odd) // 8:
        return "utf-16-le"
    if even.count(0) > 4 * odd.count(0) + len(even) // 8:
        return "utf-16-be"
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block:
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
            block = stream.read(1 << 20)
    except UnicodeDecodeError:
        return _legacy_encoding(block)
    return "utf-8"


def _legacy_encoding(block: bytes) -> str:
    """A code page cannot be known for sure, but a wrong one changes only how labels look."""
    if b"\0" in block:
        return "latin-1"  # not text; the caller says so
    lines = block.splitlines()
    if any(not line.isascii() and _is_utf8(line) for line in lines[: len(lines) // 2]):
        marked = [_is_utf8(line) for line in lines if not line.isascii()]
        if sum(marked) > len(marked) / 10:
            number = next(
                line_number for line_number, line in enumerate(lines, 1) if not _is_utf8(line)
            )
            raise DygraphError(
                f"it mixes UTF-8 with another encoding, as in {lines[number - 1][:60]!r}; "
                "save it again as UTF-8"
            )
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", block)]
    name = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", block) else "cp1252"
    if sum(runs) > 1.5 * len(runs) or name == "latin-1":  # not just accents among Latin letters
        from charset_normalizer import from_bytes

        words = dict.fromkeys(re.findall(rb"[^,;\t|\r\n]*[\x80-\xff][^,;\t|\r\n]*", block))
        guess = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
        name = guess.encoding if guess else name
    notify(
        f"the file is not UTF-8 and is read as {name}; "
        f"if labels look wrong, pass {option('encoding')}"
    )
    return name


def _is_utf8(line: bytes) -> bool:
    return "\ufffd" not in line.decode("utf-8", "replace")


def _separator(lines: list[str]) -> str:
    """The separator that gives most lines the same number of fields, and then the most fields."""

    def agreement(separator: str) -> tuple[int, int]:
        """Lines count, not records, as a wrong separator breaks up cells of several lines."""
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        widths: Counter[int] = Counter()
        start = 0
        try:
            for row in reader:
                if len(row) > 1:
                    widths[len(row)] += min(reader.line_num - start, _LONGEST_RECORD)
                start = reader.line_num
        except csv.Error:
            return 0, 0
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    text = "".join(lines)
    found = {
        separator: agreement(separator) if separator in text else (0, 0)
        for separator in _SEPARATORS + " "
    }
    best = max(_SEPARATORS, key=found.__getitem__)
    if found[" "][0] > 2 * found[best][0]:
        return " "
    return best if found[best][0] else ","
