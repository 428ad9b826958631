"""Signs of life on standard error. With ``progress=None`` they show only on a terminal."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

PATIENCE = 1.5  # seconds before a clock appears


def _line(what: str, progress: bool | None, **options: Any) -> Any:
    disable = None if progress is None else not progress
    return tqdm(desc=what, leave=False, disable=disable, **options)


def bar(what: str, total: int | None, progress: bool | None) -> Any:
    """Without a total it is a running count."""
    return _line(
        what,
        progress,
        total=total,
        unit="" if total else " steps",
        unit_scale=(total or 0) >= 10_000,
        delay=0 if progress else 0.5,
    )


@contextmanager
def clock(what: str, progress: bool | None) -> Iterator[None]:
    """The time so far, for long work that has no steps to count."""
    done = threading.Event()

    def show() -> None:
        if not done.wait(PATIENCE):
            with _line(what, progress, bar_format="{desc} [{elapsed}]") as line:
                while not done.wait(0.5):
                    line.refresh()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
