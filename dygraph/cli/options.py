"""Turn parsed arguments into the library's options."""

from __future__ import annotations

import csv
import inspect
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import joblib

from dygraph.api.pipeline import learn_graph
from dygraph.api.result import GraphResult
from dygraph.errors import DygraphError, require
from dygraph.io.files import DataFile


def given(arguments: Namespace, function: Any) -> dict[str, Any]:
    """The arguments that were given and that `function` takes as keyword-only options."""
    parameters = inspect.signature(function).parameters.values()
    names = {parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY}
    return {name: value for name, value in vars(arguments).items() if name in names}


def learn(arguments: Namespace, path: Any) -> GraphResult:
    return learn_graph(data_file(arguments, path), **library_options(arguments, learn_graph))


def data_file(arguments: Namespace, path: Any) -> DataFile:
    return DataFile(path, **given(arguments, DataFile))


def library_options(arguments: Namespace, function: Any) -> dict[str, Any]:
    options = given(arguments, function)
    for name in {"baseline", "bins"} & options.keys():
        options[name] = _one_or_by_column(name, options[name])
    if "ordered" in options:
        options["ordered"] = _orders(options["ordered"])
    if "na" in options:
        options["na"] = _missing_codes(options["na"])
    return options


def _orders(items: list[str]) -> Any:
    if items in (["auto"], ["none"]):
        return "auto" if items == ["auto"] else False
    if not any("=" in item for item in items):
        return items
    parts = (item.partition("=") for item in items)  # a level with a comma goes in double quotes
    return {
        name: next(csv.reader([levels], skipinitialspace=True)) if mark else None
        for name, mark, levels in parts
    }


def _missing_codes(items: list[str]) -> Any:
    if not any("=" in item for item in items):
        return [code for item in items for code in item.split(",")]
    if not all("=" in item for item in items):
        raise DygraphError(
            f"--na takes codes for all columns or COLUMN=CODE, not both; got {items}"
        )
    codes: dict[str, list[str]] = {}
    for column, listed in (item.split("=", 1) for item in items):
        codes.setdefault(column, []).extend(listed.split(","))
    return codes


def _one_or_by_column(name: str, items: list[str]) -> Any:
    def value(text: str) -> Any:
        return int(text) if name == "bins" and text.isdecimal() else text

    if len(items) == 1 and "=" not in items[0]:
        return value(items[0])
    if not all("=" in item for item in items):
        raise DygraphError(
            f"--{name} takes one value, or COLUMN=VALUE for each column; got {items}"
        )
    return {column: value(text) for column, text in (item.split("=", 1) for item in items)}


def input_files(
    arguments: Namespace, names: Iterable[str] = ("data", "reference", "graph", "codebook")
) -> list[Any]:
    """Paths, and the descriptor of standard input, which may be a redirected file."""
    files: list[Any] = [getattr(arguments, name, None) for name in names]
    if "-" in files:
        with suppress(OSError, ValueError, AttributeError):  # it may be closed, or None
            files.append(sys.stdin.fileno())
    return [file for file in files if file is not None]


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise DygraphError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client, joblib.parallel_config(backend="dask"):
        yield
