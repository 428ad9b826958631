"""Weka's ARFF: a header of attributes, then a line for each instance.

Values are parted by commas or white space, and % starts a comment. An instance may be sparse, as
{index value, ...}, and may end with its weight, as {5}. liac-arff and SciPy each refuse or misread
some of this.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from dygraph.errors import DygraphError, listing, notify, option
from dygraph.io.grid.cells import Dialect
from dygraph.io.grid.delimited import detect_encoding
from dygraph.io.typed.columns import typed_column
from dygraph.survey.columns import Column
from dygraph.survey.frames import Frame

_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|%.*|[^\s,{}%'"][^\s,{}%]*|\S""")
_PLAIN_LINE = re.compile(r"""[^\s{}%'"]*""")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)")
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t"}
_NUMERIC = ("numeric", "real", "integer")  # Weka makes no difference between them
_NO_ANSWERS = {"date": "a date or time", "relational": "holds a table in each row"}
_MISSING = "?"

Lines = Iterator[tuple[int, str]]


class _Attribute(NamedTuple):
    name: str
    kind: str
    levels: list[str]  # of a nominal one

    @property
    def default(self) -> str:
        """The token of a value that a sparse instance leaves out."""
        if self.kind in _NUMERIC:
            return "0"
        return self.levels[0] if self.levels else _MISSING


def read_arff(stream: IO[bytes], dialect: Dialect, encoding: str | None) -> Frame:
    """Nominal attributes keep the order in which they were declared. Weights are frequencies."""
    encoding = encoding or detect_encoding(stream)
    stream.seek(0)
    try:
        text = stream.read().decode(encoding).lstrip("\ufeff")
    except UnicodeError:
        raise DygraphError(f"it is not {encoding} text; pass {option('encoding')}") from None
    lines = enumerate(re.split(r"\r\n?|\n", text), 1)
    attributes = _header(lines)
    rows = []
    weights = []
    for number, line in lines:
        if tokens := _tokens(line, number):
            values, weight = _instance(tokens, attributes, number)
            rows.append(values)
            weights.append(weight)
    columns = [
        _column(attribute, [row[position] for row in rows], dialect)
        for position, attribute in enumerate(attributes)
    ]
    if all(weight == 1 for weight in weights):
        return Frame(columns)
    notify(f"{len(rows):,} instances count as {sum(weights):,.10g} observations, by their weights")
    return Frame(columns, np.array(weights))


def _tokens(line: str, number: int) -> list[str]:
    """Words, quoted text with its quotes, and braces. Nothing between two commas is missing."""
    if line and _PLAIN_LINE.fullmatch(line):
        return [token or _MISSING for token in line.split(",")]
    tokens = []
    previous = ","
    for token in _TOKEN.findall(line):
        if token.startswith("%"):
            break
        if token in ("'", '"'):
            raise DygraphError(f"line {number:,} has a quote that is never closed")
        if token != ",":
            tokens.append(token)
        elif previous == ",":
            tokens.append(_MISSING)
        previous = token
    return [*tokens, _MISSING] if tokens and previous == "," else tokens


def _unquoted(token: str) -> str:
    if len(token) < 2 or token[0] not in "'\"":
        return token
    return _ESCAPE.sub(lambda escape: _unescaped(escape[1]), token[1:-1])


def _unescaped(code: str) -> str:
    return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, code)


def _header(lines: Lines) -> list[_Attribute]:
    """Read up to @data."""
    attributes: list[_Attribute] = []
    depth = 0  # inside relational attributes, whose own attributes are no columns
    for number, line in lines:
        if re.match(r"\s*(%|@relation\b|$)", line, re.IGNORECASE):
            continue
        keyword, *rest = _tokens(line, number)
        if keyword.lower() == "@data":
            return attributes
        if keyword.lower() == "@end" and depth:
            depth -= 1
            continue
        if keyword.lower() != "@attribute" or len(rest) < 2:
            raise DygraphError(f"line {number:,} is no ARFF attribute: {listing([line])}")
        attribute = _attribute(rest, number)
        if not depth:
            attributes.append(attribute)
        depth += attribute.kind == "relational"
    raise DygraphError("it begins as ARFF, but has no @data line")


def _attribute(tokens: list[str], number: int) -> _Attribute:
    name = _unquoted(tokens[0])
    if tokens[1] == "{" and tokens[-1] == "}":
        return _Attribute(name, "nominal", [token for token in tokens[2:-1] if token != _MISSING])
    kind = tokens[1].lower()
    if kind not in (*_NUMERIC, *_NO_ANSWERS, "string"):
        raise DygraphError(
            f"line {number:,} gives {name!r} the unknown type {tokens[1]!r}; "
            "a name with spaces needs quotes, and a list of values its braces"
        )
    return _Attribute(name, kind, [])


def _instance(
    tokens: list[str], attributes: list[_Attribute], number: int
) -> tuple[list[str], float]:
    """A token for each attribute, and the weight."""
    weight = 1.0
    if len(tokens) > 3 and tokens[-3] == "{" and tokens[-1] == "}":
        weight = _number(tokens[-2], f"the weight in line {number:,}")
        tokens = tokens[:-3]
    if not 0 <= weight < math.inf:
        raise DygraphError(f"line {number:,} has the weight {weight:g}; it must be 0 or more")
    if tokens[0] == "{" and tokens[-1] == "}":
        return _dense(tokens[1:-1], attributes, number), weight
    if len(tokens) != len(attributes):
        raise DygraphError(
            f"line {number:,} has {len(tokens)} values for {len(attributes)} attributes "
            f"({listing(tokens, 4)}); a value with spaces needs quotes"
        )
    return tokens, weight


def _dense(pairs: list[str], attributes: list[_Attribute], number: int) -> list[str]:
    values = [attribute.default for attribute in attributes]
    places = [
        int(index) if re.fullmatch(r"[0-9]{1,9}", index) else len(values) for index in pairs[::2]
    ]
    if len(pairs) % 2 or max(places, default=-1) >= len(values):
        raise DygraphError(f"line {number:,} is no list of attributes' indices and their values")
    for place, value in zip(places, pairs[1::2], strict=True):
        values[place] = value
    return values


def _number(token: str, what: str) -> float:
    try:
        return float(_unquoted(token))
    except ValueError:
        raise DygraphError(f"{what} must be a number, but is {token!r}") from None


def _column(attribute: _Attribute, tokens: list[str], dialect: Dialect) -> Column:
    name = attribute.name
    codes, spellings = pd.factorize(np.array(tokens, dtype=object))
    if attribute.kind in _NUMERIC:
        numbers = [
            np.nan if token == _MISSING else _number(token, repr(name)) for token in spellings
        ]
        return typed_column(name, pd.Series(np.array(numbers)[codes]), dialect)
    texts = [None if token == _MISSING else _unquoted(token) for token in spellings]
    values = pd.Series(np.array(texts, dtype=object)[codes], dtype=object)
    if attribute.kind != "nominal":
        return replace(typed_column(name, values, dialect), aside=_NO_ANSWERS.get(attribute.kind))
    levels = dict.fromkeys(map(_unquoted, attribute.levels))
    if strays := [text for text in texts if text is not None and text not in levels]:
        raise DygraphError(f"attribute {name!r} holds {listing(strays, 3)}, which it does not list")
    categories = pd.Index(list(levels), dtype=object)
    return typed_column(name, pd.Series(pd.Categorical(values, categories)), dialect)
