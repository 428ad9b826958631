"""Run tasks over one shared data set: on threads, or through joblib on a Dask cluster.

BLAS and LAPACK keep to one thread meanwhile: theirs would compete with ours, and change rounding.
"""

from __future__ import annotations

import functools
import importlib
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any, Generic, Self, TypeVar

import joblib
from joblib.parallel import ThreadingBackend, get_active_backend
from threadpoolctl import ThreadpoolController

from dygraph.core.runtime.progress import Advance, bar
from dygraph.errors import DygraphError, argument, check_flag, check_whole

S = TypeVar("S")  # the shared data
T = TypeVar("T")  # a task
R = TypeVar("R")  # its result

_lock = threading.Lock()
_users: list[ExitStack] = []  # one entry for each open block; the first can restore the limits


@functools.cache
def _libraries() -> ThreadpoolController:
    importlib.import_module("scipy.linalg")  # only loaded libraries are found
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """The limit belongs to the process, so it lasts until the last thread leaves."""
    with _lock:
        user = ExitStack()
        if not _users:
            user.enter_context(_libraries().limit(limits=1))
        _users.append(user)
    try:
        yield
    finally:
        with _lock:
            _users.pop().close()


_Call = tuple[Callable[..., R], tuple[object, ...], dict[str, object]]  # from `joblib.delayed`


class _OnWorker:
    """Stands in for shared data that every Dask worker already holds.

    joblib runs tasks in this process while a cluster has one thread, so the data stay at hand
    here, but they do not travel with a task.
    """

    def __init__(self, plugin: str, local: object = None):
        self.plugin = plugin
        self.local = local

    def __reduce__(self) -> tuple[type[_OnWorker], tuple[str]]:
        return _OnWorker, (self.plugin,)

    def fetch(self) -> Any:
        from distributed import get_worker

        return get_worker().plugins[self.plugin].shared if self.local is None else self.local


def _call(
    function: Callable[[S, T], R], shared: S | _OnWorker, task: T, size: int
) -> tuple[R, int]:
    with serial_blas():
        return function(shared.fetch() if isinstance(shared, _OnWorker) else shared, task), size


def _on_threads(calls: Iterator[_Call[R]], pool: ThreadPoolExecutor, count: int) -> Iterator[R]:
    """joblib polls its threads every 10 ms, which is as long as many of our maps take."""
    waiting = deque[Future[R]]()
    try:
        for function, arguments, _ in calls:
            waiting.append(pool.submit(function, *arguments))
            if len(waiting) > 3 * count:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def check_workers(n_jobs: object, progress: object) -> None:
    if n_jobs is not None and check_whole("n_jobs", n_jobs, -1024) == 0:
        raise DygraphError(
            f"{argument('n_jobs')} must not be 0; give a number of workers, or -1 for all cores"
        )
    if progress is not None:
        check_flag("progress", progress)


class Workers(Generic[S]):
    """A context in which `map` calls ``function(shared, task)`` for many tasks.

    ``n_jobs=None`` follows ``joblib.parallel_config`` and otherwise uses every core.
    ``progress=None`` shows a bar for long work when standard error is a terminal.
    """

    def __init__(self, shared: S, n_jobs: int | None = None, progress: bool | None = None):
        self.shared = shared
        self._sent: S | _OnWorker = shared
        self._progress = progress
        self._outer: Advance | None = None
        backend, configured = get_active_backend()
        self._client = None if n_jobs == 1 else getattr(backend, "client", None)
        self._n_jobs = n_jobs or configured or -1
        self._threads = isinstance(get_active_backend(prefer="threads")[0], ThreadingBackend)
        self._streams = backend.supports_return_generator
        self._count = 1 if n_jobs == 1 else ThreadingBackend().effective_n_jobs(self._n_jobs)
        self._pool = ThreadPoolExecutor(self._count)  # its threads start with its first tasks

    def __enter__(self) -> Self:
        if self._client is not None:
            from dygraph.core.runtime.cluster import SharedData

            self._sent = _OnWorker(f"dygraph-{uuid.uuid4().hex}", self.shared)
            self._client.register_plugin(SharedData(self.shared), name=self._sent.plugin)
        self._blas = serial_blas()
        self._blas.__enter__()
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        self._blas.__exit__(None, None, None)
        if self._client is not None and isinstance(self._sent, _OnWorker):
            try:
                self._client.unregister_worker_plugin(self._sent.plugin)
            except OSError:
                # A worker died while we were asking it; its copy of the data went with it.
                return

    def _pooled(self, calls: Iterator[_Call[R]]) -> Iterator[R]:
        pool = functools.partial(joblib.Parallel, self._n_jobs, prefer="threads", batch_size=1)
        if self._threads:
            yield from _on_threads(calls, self._pool, self._count)
            return
        if self._streams:
            yield from pool(return_as="generator")(calls)
            return
        with pool() as parallel:  # the multiprocessing back end returns only whole lists
            while batch := list(islice(calls, 256)):
                yield from parallel(batch)

    def map(
        self,
        function: Callable[[S, T], R],
        tasks: Iterable[tuple[T, int]],
        *,
        total: int,
        unit: str,
        small: bool = False,
    ) -> Iterator[R]:
        """Yield results in the tasks' order. Each task comes with its share of `total`.

        `small` work stays on this thread, where others would only wait for the GIL.
        """
        outcomes: Iterable[tuple[R, int]]
        if self._client is None and (small or self._n_jobs == 1):
            outcomes = ((function(self.shared, task), size) for task, size in tasks)
        else:
            outcomes = self._pooled(
                joblib.delayed(_call)(function, self._sent, task, size) for task, size in tasks
            )
        if self._outer is not None:
            for outcome, _ in outcomes:
                self.tick()
                yield outcome
            return
        with bar(unit, total, self._progress) as advance:
            for outcome, size in outcomes:
                advance(size)
                yield outcome

    def locally(
        self, function: Callable[[T], R], tasks: Sequence[T], *, small: bool = False
    ) -> list[R]:
        """For a few short tasks that share memory with the caller, whose thread takes the first."""
        if small or self._count == 1:
            return list(map(function, tasks))
        others = [self._pool.submit(function, task) for task in tasks[1:]]
        return [*map(function, tasks[:1]), *(future.result() for future in others)]

    @contextmanager
    def counting(self, what: str) -> Iterator[None]:
        """One running count for many short maps, none of which would show a bar."""
        with bar(what, None, self._progress) as self._outer:
            try:
                yield
            finally:
                self._outer = None

    def tick(self) -> None:
        if self._outer is not None:
            self._outer(1)
