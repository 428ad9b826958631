"""The command line. Nothing heavy is imported until the arguments have been read."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import NoReturn

from dygraph.cli.arguments import build_parser
from dygraph.cli.flags import Flags
from dygraph.errors import DygraphError, DygraphWarning, spelled


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 2 for a refusal."""
    arguments = build_parser().parse_args(argv)
    from tqdm import tqdm

    from dygraph.cli import commands

    said: set[str] = set()

    def say(line: str) -> None:
        if sys.stderr is not None:
            tqdm.write(f"dygraph: {line}", file=sys.stderr)  # above any progress line

    def show(message: Warning | str, *details: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"note: {message}")

    with warnings.catch_warnings(), spelled(Flags(arguments.parser)):
        warnings.simplefilter("always", DygraphWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            commands.execute(arguments)
        except DygraphError as error:
            say(f"error: {error}")
            return 2
        except MemoryError:
            say("error: out of memory; use fewer columns or a lower -k")
            return 2
    return 0


def _stop() -> NoReturn:
    """Leave at once, without waiting for threads that are inside a kernel or the compiler."""
    if atomic := sys.modules.get("dygraph.io.atomic"):
        getattr(atomic, "discard_drafts", lambda: None)()
    os.write(2, b"\ndygraph: interrupted\n")
    os._exit(130)


def _interrupt(*details: object) -> None:
    # Unwind, so that a cluster is tidied up; but the compiler can swallow the exception.
    threading.Timer(0.7, _stop).start()
    raise KeyboardInterrupt


def _discard_output() -> None:
    """Or Python would try to flush it again at exit, and print that failure."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def run() -> NoReturn:
    """The `dygraph` program."""
    signal.signal(signal.SIGINT, _interrupt)
    # Collecting garbage among the libraries' long-lived objects, while they load and again at
    # exit, would be a third of a short run.
    gc.set_threshold(1_000_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = main()
        if sys.stdout is not None:
            sys.stdout.flush()
    except KeyboardInterrupt:
        _stop()
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        _discard_output()
        status = 0
    except OSError as error:  # our own files are refused by name, so this is mostly a full disk
        _discard_output()
        where = error.filename or "standard output"
        os.write(2, f"dygraph: error: {where}: {error.strerror}\n".encode())
        status = 2
    gc.freeze()
    sys.exit(status)
