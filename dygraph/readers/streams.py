"""Open a path or standard input as bytes, unpack it, and tell its format from its content."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from dygraph.errors import DygraphError, listing

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_PACKERS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}
_FORMATS = {
    b"PK\x03\x04": "excel",
    b"\xd0\xcf\x11\xe0": "old excel",
    b"PAR1\x15": "parquet",
    b"$FL2": "spss",
    b"$FL3": "spss",
    b"<stata_dta>": "stata",
    b"HEADER RECORD***": "sas transport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas",
    b"X\n\0\0\0": "rds",
}
_ARFF = re.compile(rb"(\xef\xbb\xbf)?(\s|%[^\r\n]*+)*+@relation\s", re.IGNORECASE)
_OLD_STATA = re.compile(rb"[\x66-\x73][\x01\x02]\x01")  # release 102 to 115, byte order, file type


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    try:
        yield
    except (DygraphError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise DygraphError(f"it is not a readable {kind} file ({error})") from error


def describe(path: Any) -> str:
    return "standard input" if path == "-" else repr(os.fspath(path))


@contextmanager
def open_bytes(path: Any) -> Iterator[tuple[IO[bytes], str]]:
    """A seekable stream and its format: "text", or one of `_FORMATS`."""
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = sys.stdin.buffer
            if path != "-":
                stream = stack.enter_context(open(os.path.expanduser(path), "rb"))
            if path == "-" or not stream.seekable():
                spool = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(stream, spool)
                stream = spool
            stream = _unpacked(stream, stack, path)
            start = _start(stream)
            kind = next(
                (kind for magic, kind in _FORMATS.items() if start.startswith(magic)), "text"
            )
            if kind == "text" and _ARFF.match(stream.read(1 << 16)):
                kind = "arff"
            stream.seek(0)
            yield stream, "stata" if _OLD_STATA.match(start) else kind
    except FileNotFoundError:
        raise DygraphError(
            f"there is no file {describe(path)}; the bundled data sets are transit, rochdale "
            "and alligator"
        ) from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        reason = getattr(error, "strerror", None) or error
        raise DygraphError(f"cannot read {describe(path)}: {reason}") from None


def _start(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(16)
    stream.seek(0)
    return start


def _unpacked(stream: IO[bytes], stack: ExitStack, path: Any) -> IO[bytes]:
    start = _start(stream)
    for magic, unpack in _PACKERS.items():
        if start.startswith(magic):
            return stack.enter_context(unpack(stream))
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        raise DygraphError(f"{describe(path)} is packed with zstd; pipe it in with zstd -dc")
    if start.startswith(b"PK"):
        return _zip_member(stream, stack, path) if zipfile.is_zipfile(stream) else stream
    return stream


def _zip_member(stream: IO[bytes], stack: ExitStack, path: Any) -> IO[bytes]:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if "[Content_Types].xml" in names:  # a workbook
        return stream
    if len(names) != 1:
        raise DygraphError(
            f"{describe(path)} must hold one file, but holds {listing(names) or 'none'}"
        )
    try:
        return stack.enter_context(archive.open(names[0]))
    except RuntimeError as error:  # encrypted, or an unknown method
        raise DygraphError(f"cannot unpack {describe(path)}: {error}") from None
