"""Open a path or standard input as bytes, unpack it, and tell its format from its content."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any

from dygraph.errors import DygraphError, listing

_PACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_PACKERS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}
_FORMATS = {  # a pattern of each one's first bytes
    "excel": rb"PK\x03\x04",
    "old excel": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1\x15",
    "spss": rb"\$FL[23]",
    "spss portable": rb"(?s).{0,60}SPSS PORT FILE|([\r\n]*+[^\r\n]){456}SPSSPORT",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",  # or release 102 to 115, and byte order
    "sas transport": rb"HEADER RECORD\*\*\*",
    "sas": rb"\x00{12}\xc2\xea\x81\x60",
    "rds": rb"X\n\x00\x00\x00|A\n[23]\n\d{6}\n\d{6}\n",
    "rdata": rb"RD[XA][23]\r?\n[XA]\r?\n",
}
_ARFF = re.compile(rb"[\xef\xbb\xbf\xfe\xff]*+(\s|%[^\r\n]*+)*+@relation\s", re.IGNORECASE)
_BLOCK_BYTES = 1 << 20

FilePath = str | os.PathLike[str]


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    try:
        yield
    except (DygraphError, MemoryError):
        raise
    except RecursionError:
        raise DygraphError(f"it is nested too deeply to be read as {kind}") from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise DygraphError(f"it is not a readable {kind} file ({error})") from error


def windows_text(raw: bytes) -> str:
    """Windows-1252, with its five unused bytes read as Latin-1 has them."""
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in raw)


def describe(path: FilePath) -> str:
    return "standard input" if path == "-" else repr(os.fspath(path))


@contextmanager
def open_bytes(path: FilePath) -> Iterator[tuple[IO[bytes], str]]:
    """A seekable stream and its format."""
    try:
        with ExitStack() as stack:
            stream = _unpacked(_seekable(path, stack), stack, path)
            yield stream, _format(stream)
    except FileNotFoundError:
        raise DygraphError(
            f"there is no file {describe(path)}; the bundled data sets are transit, rochdale "
            "and alligator"
        ) from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        reason = getattr(error, "strerror", None) or error
        raise DygraphError(f"cannot read {describe(path)}: {reason}") from None


def _seekable(path: FilePath, stack: ExitStack) -> IO[bytes]:
    if "\0" in os.fsdecode(path):
        raise FileNotFoundError
    if path == "-":
        blocks = _standard_input()
    else:
        file = stack.enter_context(open(os.path.expanduser(path), "rb"))  # noqa: SIM115
        if file.seekable():
            return file
        blocks = iter(partial(file.read, _BLOCK_BYTES), b"")
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    spool.writelines(blocks)
    return spool


def _standard_input() -> Iterator[bytes]:
    """A program without a console has none, and an editor's or a notebook's gives only text."""
    source: Any = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        while block := source.read(_BLOCK_BYTES):
            yield block.encode("utf-8", "surrogateescape") if isinstance(block, str) else block
    except (AttributeError, ValueError):  # absent, or closed
        raise DygraphError("standard input cannot be read here; give a file's path") from None


def print_bytes(content: bytes) -> None:
    """Write UTF-8 to standard output, whatever the console's own encoding."""
    if not hasattr(sys.stdout, "buffer"):
        print(content.decode(), end="")
        return
    sys.stdout.flush()
    sys.stdout.buffer.write(content)


def _format(stream: IO[bytes]) -> str:
    """One of `_FORMATS`, "arff", or else "text"."""
    start = _start(stream, 1 << 16)
    if _ARFF.match(start.replace(b"\0", b"")):  # in UTF-16 too
        return "arff"
    return next((kind for kind, magic in _FORMATS.items() if re.match(magic, start)), "text")


def _start(stream: IO[bytes], size: int = 16) -> bytes:
    stream.seek(0)
    start = stream.read(size)
    stream.seek(0)
    return start


def _unpacked(stream: IO[bytes], stack: ExitStack, path: FilePath) -> IO[bytes]:
    start = _start(stream)
    for magic, unpack in _PACKERS.items():
        if start.startswith(magic):
            return stack.enter_context(unpack(stream))
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        raise DygraphError(f"{describe(path)} is packed with zstd; pipe it in with zstd -dc")
    if start.startswith(b"PK"):
        return _zip_member(stream, stack, path) if zipfile.is_zipfile(stream) else stream
    return stream


def _zip_member(stream: IO[bytes], stack: ExitStack, path: FilePath) -> IO[bytes]:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if "[Content_Types].xml" in names:  # a workbook
        return stream
    if "mimetype" in names and "content.xml" in names:
        raise DygraphError(f"{describe(path)} is an OpenDocument file; save it as .xlsx or CSV")
    if len(names) != 1:
        raise DygraphError(
            f"{describe(path)} must hold one file, but holds {listing(names) or 'none'}"
        )
    try:
        return stack.enter_context(archive.open(names[0]))
    except RuntimeError as error:  # encrypted, or an unknown method
        raise DygraphError(f"cannot unpack {describe(path)}: {error}") from None
