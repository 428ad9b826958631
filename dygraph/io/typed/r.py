"""R's .rds and .RData files.

rdata parses them. Its conversion to pandas is not used: it takes a frame whole, so one odd column
would cost all the others, and it loses a column whose name is repeated.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pandas as pd

from dygraph.core.dataset import locate
from dygraph.core.spelling import refuse_margins
from dygraph.errors import DygraphError, listing, option, require
from dygraph.io.grid.cells import Dialect
from dygraph.io.streams import parsing, windows_text
from dygraph.io.typed.columns import typed_column
from dygraph.survey.columns import Column, plain
from dygraph.survey.frames import Frame

_LATIN_1 = 1 << 2  # flags of a string
_UTF_8 = 1 << 3
_VECTORS = ("LGL", "INT", "REAL", "STR", "TEXT")  # the last is decoded already
_TIME_UNITS = {"Date": "D", "POSIXct": "s", "ITime": "s", "hms": "s"}


class _Object:
    """One of R's objects, as rdata parsed it."""

    def __init__(self, parsed: Any, encoding: str):
        self._parsed = parsed.referenced_object or parsed
        self._encoding = encoding
        self.kind: str = self._parsed.info.type.name
        self._attributes = self._parsed.attributes
        self._stored = self._parsed.value
        if self.kind == "ALTREP":
            self._expand()

    def _expand(self) -> None:
        """R abbreviates some vectors. rdata's own expansion cuts 4:1 short."""
        about, state, self._attributes = self._stored
        symbol = self._wrap(about.value[0])
        form = symbol._stored.value
        if form.startswith(b"compact_"):
            length, start, step = state.value
            self.kind = "REAL"
            self._stored = start + step * np.arange(int(length))
            return
        inner = self._wrap(state.value[0])
        if form == b"deferred_string":  # as.character of numbers
            numbers = inner.values().astype(object)
            self.kind = "TEXT"
            self._stored = [None if pd.isna(number) else str(plain(number)) for number in numbers]
        elif form.startswith(b"wrap_"):
            self.kind = inner.kind
            self._stored = inner._stored

    def entries(self) -> Iterator[tuple[str, _Object]]:
        """The names and values of a pairlist."""
        node = self
        while node.kind == "LIST":
            value, rest = node._stored
            symbol = self._wrap(node._parsed.tag)
            yield self._text(symbol._stored) or "", self._wrap(value)
            node = self._wrap(rest)

    def attribute(self, name: str) -> _Object | None:
        if self._attributes is None:
            return None
        return dict(self._wrap(self._attributes).entries()).get(name)

    def listed(self, name: str) -> list[Any]:
        """The values of an attribute; none if it is absent."""
        attribute = self.attribute(name)
        if attribute is None or attribute.kind not in _VECTORS:
            return []
        return attribute.values().tolist()

    def items(self) -> list[_Object]:
        return [self._wrap(item) for item in self._stored]

    def values(self) -> pd.Series:
        """A plain vector, whatever its class."""
        stored = self._stored
        if self.kind == "TEXT":
            return pd.Series(stored, dtype=object)
        if self.kind == "STR":
            return pd.Series([self._text(item) for item in stored], dtype=object)
        if "integer64" in self.listed("class"):  # the bits of each double are a whole number
            whole = np.asarray(stored, np.float64).view(np.int64)
            return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
        if self.kind == "REAL":
            return pd.Series(np.asarray(stored, np.float64))
        dtype = "boolean" if self.kind == "LGL" else "Int64"
        return pd.Series(np.ma.getdata(stored), dtype=dtype).mask(np.ma.getmaskarray(stored))

    def _wrap(self, parsed: Any) -> _Object:
        return _Object(parsed, self._encoding)

    def _text(self, string: Any) -> str | None:
        if string.value is None:
            return None
        if string.info.gp & _LATIN_1:  # by which R means Windows-1252; see its ?Encoding
            return windows_text(string.value)
        try:
            return string.value.decode("utf-8" if string.info.gp & _UTF_8 else self._encoding)
        except (UnicodeError, LookupError):
            raise DygraphError(f"it holds {string.value!r}; pass {option('encoding')}") from None


def read_r(
    stream: IO[bytes], workspace: bool, dialect: Dialect, encoding: str | None, wanted: str | None
) -> Frame:
    """A table, or a data frame with its labels. `wanted` names one in a `workspace`."""
    rdata = require("rdata", "rds", "reading R's files")
    with parsing("R"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Tag not implemented")
        extension = ".rda" if workspace else ".rds"
        try:
            parsed = rdata.parser.parse_data(
                stream.read(), expand_altrep=False, extension=extension
            )
        except NotImplementedError as error:
            raise DygraphError(
                f"it holds an object of R's that cannot be read here ({error}); in R, save the "
                "data frame alone, without raw vectors, as in saveRDS(my_data, 'data.rds')"
            ) from None
        native = parsed.extra.encoding
        if native in (None, "ANSI_X3.4-1968", "US-ASCII"):
            native = "utf-8"
        stored = _Object(parsed.object, encoding or native)
        table = _chosen_frame(stored, wanted) if workspace else stored
        if table.kind in ("INT", "REAL") and (axes := _axes(table)):
            return _table(table, axes, dialect)
        names = table.listed("names")
        if table.kind != "VEC" or not names:
            raise DygraphError("it holds no data frame; save one with saveRDS(as.data.frame(x))")
        vectors = table.items()
        simple = {
            position: vector.values()
            for position, vector in enumerate(vectors)
            if _is_plain(vector)
        }
        lengths = set(map(len, simple.values()))
        if len(lengths) != 1:
            raise DygraphError("it holds a list that is no data frame of plain columns")
        rows = lengths.pop()
        names = [name or f"V{position + 1}" for position, name in enumerate(names)]
        columns = [
            _column(name, vectors[position], simple[position], dialect)
            if position in simple
            else _odd(name, rows)
            for position, name in enumerate(names)
        ]
    return Frame(columns)


def _chosen_frame(workspace: _Object, wanted: str | None) -> _Object:
    frames = {
        name: stored
        for name, stored in workspace.entries()
        if "data.frame" in stored.listed("class")
    }
    frames |= {
        name: stored
        for name, stored in workspace.entries()
        if "table" in stored.listed("class") and (not frames or name == wanted)
    }
    names = list(frames)
    if not frames:
        raise DygraphError("it holds no data frame; save one with saveRDS(as.data.frame(x))")
    if wanted is not None:
        return frames[names[locate([wanted], names, "data frame")[0]]]
    if len(frames) > 1:
        raise DygraphError(
            f"it holds {len(frames)} data frames, {listing(names)}; choose with {option('sheet')}"
        )
    return frames[names[0]]


def _axes(array: _Object) -> list[tuple[str, list[str | None]]]:
    """The name and levels of each variable of a table, the fastest first. Nothing for a matrix."""
    if "ftable" in array.listed("class"):  # its rows and its columns each list the slowest first
        sides = [array.attribute("row.vars"), array.attribute("col.vars")]
        return [axis for side in sides if side for axis in _named_levels(side)[::-1]]
    dimnames = array.attribute("dimnames")
    if dimnames is None or any(item.kind not in _VECTORS for item in dimnames.items()):
        return []
    axes = _named_levels(dimnames)
    is_table = "table" in array.listed("class") or len(axes) > 2 or all(dict(axes))
    return axes if is_table else []


def _named_levels(levels: _Object) -> list[tuple[str, list[str | None]]]:
    labels = [item.values().tolist() for item in levels.items()]
    return list(zip(levels.listed("names") or [""] * len(labels), labels, strict=True))


def _table(array: _Object, axes: list[tuple[str, list[str | None]]], dialect: Dialect) -> Frame:
    """A row for each occupied cell. Unnamed variables get the names that R would give them."""
    shape = [len(levels) for _, levels in axes]
    counts = array.values().to_numpy(float, na_value=np.nan).reshape(shape, order="F")
    if not (counts >= 0).all() or not np.isfinite(counts).all():
        raise DygraphError("it holds a table with a missing or negative count")
    if (counts % 1).any() and counts.max() <= 1:
        raise DygraphError("it holds a table of shares; save the table of counts")
    for axis, (name, levels) in enumerate(axes):
        refuse_margins(name, levels, np.moveaxis(counts, axis, 0).reshape(len(levels), -1).sum(1))
    cells = np.nonzero(counts)
    columns = [
        typed_column(
            name or f"Var{axis + 1}", _factor(pd.Series(codes + 1), levels, False), dialect
        )
        for axis, ((name, levels), codes) in enumerate(zip(axes, cells, strict=True))
    ]
    return Frame(columns, counts[cells], tabulated=True)


def _is_plain(vector: _Object) -> bool:
    """One value for each row. `scale` gives that as a matrix of one column."""
    return vector.kind in _VECTORS and all(size == 1 for size in vector.listed("dim")[1:])


def _odd(name: str, rows: int) -> Column:
    reason = "holds a list, a matrix or the like"
    return Column(name, np.full(rows, -1, np.int8), [], fault=reason, aside=reason)


def _column(name: str, vector: _Object, values: pd.Series, dialect: Dialect) -> Column:
    classes = vector.listed("class")
    unit = next((_TIME_UNITS[r_class] for r_class in classes if r_class in _TIME_UNITS), None)
    labels = {}
    if "factor" in classes:
        values = _factor(values, vector.listed("levels"), "ordered" in classes)
    elif unit is not None:
        numbers = values.astype(float)
        values = pd.to_datetime(numbers.where(np.isfinite(numbers)), unit=unit, errors="coerce")
    elif "haven_labelled" in classes or "labelled" in classes:
        values = _without_declared_missing(values, vector)
        if (stored := vector.attribute("labels")) is not None:
            pairs = zip(stored.values().tolist(), stored.listed("names"), strict=False)
            labels = {code: text for code, text in pairs if not pd.isna(code)}
    question = next(map(str, vector.listed("label")), None)
    return replace(typed_column(name, values, dialect, labels), question=question)


def _factor(codes: pd.Series, levels: list[str | None], ordered: bool) -> pd.Series:
    """The level that `addNA` makes is missing."""
    categories = list(dict.fromkeys(level for level in levels if level is not None))
    labels = codes.astype(object).map(dict(enumerate(levels, 1)))
    return pd.Series(pd.Categorical(labels, categories, ordered))


def _without_declared_missing(values: pd.Series, vector: _Object) -> pd.Series:
    missing = values.isin(vector.listed("na_values"))
    if limits := vector.listed("na_range"):
        missing |= values.between(*limits).fillna(False)
    return values.mask(missing)
