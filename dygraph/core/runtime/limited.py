"""Calls that can be ended at a time limit, because they run in a process of their own."""

from __future__ import annotations

import multiprocessing
import queue
from collections.abc import Callable
from typing import Any, TypeVar

from joblib.externals.loky import ProcessPoolExecutor

R = TypeVar("R")

_idle: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()


def call_within(
    seconds: float, prepare: Callable[[], object], function: Callable[..., R], *arguments: Any
) -> R:
    """Raise TimeoutError if the call takes longer. `prepare` runs before it, and off the clock.

    A daemon, as Dask's workers are by default, may start no process. The call then runs to its end.
    """
    if multiprocessing.current_process().daemon:
        prepare()
        return function(*arguments)
    try:
        process = _idle.get_nowait()
    except queue.Empty:
        process = ProcessPoolExecutor(1)
    try:
        process.submit(prepare).result()
        outcome = process.submit(function, *arguments).result(seconds)
    except BaseException:
        process.shutdown(kill_workers=True)
        raise
    _idle.put(process)
    return outcome


def end_idle_processes() -> None:
    while not _idle.empty():
        _idle.get().shutdown()
