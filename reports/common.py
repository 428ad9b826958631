"""Timing and Markdown tables, for the scripts in this folder."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Floats = NDArray[np.floating]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]


def fastest(work: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The least time in seconds, which is the one least disturbed, and the last outcome."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        outcome = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), outcome


def peak_mebibytes() -> float:
    """This process's peak resident size, on Linux or macOS."""
    import resource  # Windows has none, and the other scripts run there

    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would include the parent's size
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def table_line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def markdown(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(map(table_line, lines)) + "\n"


def print_as_measured(head: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """A table whose rows take long, one row at a time."""
    print(markdown(head, []), end="", flush=True)
    for cells in rows:
        print(table_line(cells), flush=True)
