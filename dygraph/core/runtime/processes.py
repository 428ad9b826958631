"""Python processes that work beside this one, for work that it can also do itself."""

from __future__ import annotations

import contextlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

GRACE = 10.0  # seconds for a process to start and import its libraries

# The package is loaded from its own file, since the folder around it may hold anything.
_PROGRAM = """
import os, sys
sys.path[:] = [entry for entry in sys.path if os.path.realpath(entry) != os.path.realpath(".")]
import importlib.util
spec = importlib.util.spec_from_file_location("dygraph", sys.argv[1])
sys.modules["dygraph"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["dygraph"])
{program}
os._exit(0)
"""


def can_start_python() -> bool:
    """A frozen application, or a host that embeds Python, has its own program in its place."""
    if not sys.executable or getattr(sys, "frozen", False):
        return False
    program = Path(sys.executable)
    if not re.fullmatch(r"python[\d.]*[a-z]?(\.exe)?", program.name, re.IGNORECASE):
        return False
    installed = program.is_relative_to(sys.prefix)
    linked = program.resolve().is_relative_to(Path(sys.base_prefix).resolve())
    return installed or linked


def _environment() -> dict[str, str]:
    """Without the entries of PYTHONPATH that depend on the working folder, as an empty one does."""
    here = os.path.realpath(".")
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    kept = [entry for entry in entries if os.path.isabs(entry) and os.path.realpath(entry) != here]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(kept)}


def _start(program: str) -> subprocess.Popen[bytes]:
    """It never imports from the working folder, nor from a place that this process ignores."""
    flags = ["-P"]
    if sys.flags.ignore_environment:
        flags.append("-E")
    if sys.flags.no_user_site:
        flags.append("-s")
    package = Path(__file__).parents[2] / "__init__.py"
    return subprocess.Popen(
        [sys.executable, *flags, "-c", _PROGRAM.format(program=program), package],
        env=_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


@contextlib.contextmanager
def side_processes(programs: Iterable[str]) -> Iterator[None]:
    """Run each program in a process of its own during the block, and wait for them after it.

    They get twice the block's time and `GRACE`, and are then ended. Failures pass in silence.
    """
    started = time.monotonic()
    processes = []
    try:
        for program in programs:
            with contextlib.suppress(OSError):
                processes.append(_start(program))
        yield
        deadline = started + 2 * (time.monotonic() - started) + GRACE
        for process in processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
    finally:
        for process in processes:
            process.kill()
            process.wait()
