"""Keep compiled kernels on disk, one self-checking file for each signature.

Numba's own cache numbers its files through an index that takes no lock, so two processes can
file different machine code under one name. It also fails on a file that was cut short.
This module is imported only where Numba's private parts are trusted.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import pickle
import secrets
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class _Files:
    def __init__(self, folder: str, stem: str):
        self.folder = Path(folder)
        self.stem = stem

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return self.folder / f"{self.stem}.{digest[:16]}.nbc"

    def load(self, key: object) -> object:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        whole = hashlib.sha256(content[32:]).digest() == content[:32]
        return pickle.loads(content[32:]) if whole else None

    def save(self, key: object, data: object) -> None:
        content = dumps(data)
        draft = self.folder / f"{secrets.token_hex(8)}.tmp"
        with contextlib.suppress(OSError):  # a full disk only costs the next run its compilation
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                os.replace(draft, self._path(key))
            finally:
                draft.unlink(missing_ok=True)


def is_waiting(kernel: Any) -> bool:
    """Whether a kernel has yet to be compiled for a cache that could keep it."""
    files = getattr(kernel._cache, "_cache_file", None)
    return (
        files is not None
        and not kernel.signatures
        and not any(files.folder.glob(f"{files.stem}.*.nbc"))
    )


def keep_on_disk(kernel: Any) -> None:
    with contextlib.suppress(RuntimeError):  # no cache folder is writable
        cache = FunctionCache(kernel.py_func)
        cache._cache_file = _Files(cache.cache_path, cache._impl.filename_base)
        kernel._cache = cache
