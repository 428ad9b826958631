"""One data set with its true graph."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

NO_OPTIONS: Mapping[str, Any] = MappingProxyType({})


class Case(NamedTuple):
    data: Any  # as `learn_graph` takes them
    graph: Any  # as `score_graph` takes a reference
    options: Mapping[str, Any] = NO_OPTIONS  # of `learn_graph`, that say how to read the data


Cases = dict[str, Case]
