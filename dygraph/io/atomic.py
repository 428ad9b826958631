"""Write files whole or not at all, and never over an input."""

from __future__ import annotations

import itertools
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from dygraph.errors import DygraphError

Location = str | os.PathLike[str]
Source = Location | int  # or the number of an open file

_Target = TypeVar("_Target", bound=Location)

_drafts: set[Path] = set()


def discard_drafts() -> None:
    """For a process about to be stopped without unwinding."""
    for draft in list(_drafts):
        draft.unlink(missing_ok=True)


@contextmanager
def _draft(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".dygraph-{secrets.token_hex(6)}.tmp")
    _drafts.add(draft)
    try:
        yield draft
    except OSError as error:
        raise DygraphError(f"cannot write {str(target)!r}: {error.strerror}") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
        _drafts.discard(draft)


def _resolved(path: Location) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def is_among(path: Location, inputs: Iterable[Source]) -> bool:
    """Whether `path` is one of these files, under any name."""
    target = _resolved(path)
    sources = [source if isinstance(source, int) else _resolved(source) for source in inputs]
    return target.exists() and any(
        os.path.exists(source) and os.path.samestat(os.stat(source), target.stat())
        for source in sources
    )


def check_target(path: Location, inputs: Iterable[Source] = ()) -> None:
    """Refuse a file that could not be written, or that is one of `inputs`."""
    target = _resolved(path)
    shown = repr(os.fspath(path))
    if not os.path.isdir(target.parent):
        raise DygraphError(f"cannot write {shown}: there is no folder {str(target.parent)!r}")
    with _draft(target) as draft:
        if target.exists():
            if is_among(target, inputs):
                raise DygraphError(f"{shown} is an input file; choose another name for the output")
            if not target.is_file() or not os.access(target, os.W_OK):
                raise DygraphError(f"cannot write {shown}: it is a folder, a device or read-only")
            try:  # Windows lets nobody write to a file that a spreadsheet has open
                target.open("r+b").close()
            except PermissionError:
                raise DygraphError(
                    f"cannot write {shown}: it is open in another program, such as Excel; close it"
                ) from None
        draft.touch()


def check_folder(folder: Location, names: Iterable[str], inputs: Iterable[Source]) -> None:
    """Refuse a folder that could not be made, or in which `names` could not be written."""
    existing = _resolved(folder)
    if os.path.isdir(existing):
        for name in names:
            check_target(Path(folder, name), list(inputs))
        return
    while not os.path.exists(existing):
        existing = existing.parent
    try:
        check_target(existing / secrets.token_hex(6))
    except DygraphError:
        reason = "is not writable" if existing.is_dir() else "is a file"
        raise DygraphError(
            f"cannot make {os.fspath(folder)!r}: {str(existing)!r} {reason}"
        ) from None


def write_files(contents: Mapping[_Target, bytes]) -> None:
    """No file is replaced until all are written, so a full disk leaves the old ones together."""
    with ExitStack() as stack:
        moves = []
        for path, content in contents.items():
            target = _resolved(path)
            draft = stack.enter_context(_draft(target))
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            moves.append((draft, target))
        try:
            _move(moves)
        except KeyboardInterrupt:
            _move([(draft, target) for draft, target in moves if draft.exists()])
            raise


def _move(moves: list[tuple[Path, Path]]) -> None:
    for draft, target in moves:
        try:
            draft.replace(target)
        except OSError as error:
            raise DygraphError(f"cannot write {str(target)!r}: {error.strerror}") from None


def write_folder(folder: Path, files: Mapping[str, bytes], inputs: Iterable[Source] = ()) -> None:
    """It is made if need be."""
    target = folder.expanduser()
    check_folder(target, files, inputs)
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DygraphError(f"cannot make {str(target)!r}: {error.strerror}") from None
    write_files({target / name: content for name, content in files.items()})


def keep_old(path: Location, content: bytes) -> Path | None:
    """Copy the file that `content` would replace to a free name, as in codebook.old1.csv."""
    target = Path(path).expanduser()
    try:
        old = target.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise DygraphError(f"cannot read {str(target)!r}: {error.strerror}") from None
    if old in (b"", content):
        return None
    names = (target.with_stem(f"{target.stem}.old{number}") for number in itertools.count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    write_files({copy: old})
    return copy
