"""Signs of life on standard error. With ``progress=None`` they show only on a terminal."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

PATIENCE = 1.5  # seconds before a clock appears

Advance = Callable[[int], object]  # moves a bar on by so many steps


def _is_shown(progress: bool | None) -> bool:
    if sys.stderr is None:
        return False
    if progress is None:
        return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    return progress


@contextmanager
def bar(what: str, total: int | None, progress: bool | None) -> Iterator[Advance]:
    """Without a total it is a running count."""
    if not _is_shown(progress):  # even a disabled tqdm starts a thread
        yield lambda steps: None
        return
    with tqdm(
        desc=what,
        leave=False,
        total=total,
        unit="" if total else " steps",
        unit_scale=(total or 0) >= 10_000,
        delay=0 if progress else 0.5,
    ) as line:
        yield line.update


@contextmanager
def clock(what: str, progress: bool | None) -> Iterator[None]:
    """The time so far, for long work that has no steps to count."""
    if not _is_shown(progress):
        yield
        return
    done = threading.Event()

    def show() -> None:
        if not done.wait(PATIENCE):
            with tqdm(desc=what, leave=False, bar_format="{desc} [{elapsed}]") as line:
                while not done.wait(0.5):
                    line.refresh()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
