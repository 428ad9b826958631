"""The options of the method, checked before any work is done."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.dataset import Baseline, baseline_for, check_baseline, locate
from dygraph.core.names import column_shorts, full_names
from dygraph.core.origin import Origin, by_part, parts_of
from dygraph.core.types import Name, Pair
from dygraph.errors import (
    DygraphError,
    argument,
    check_between,
    check_choice,
    check_flag,
    check_whole,
    listing,
    option,
)
from dygraph.marginal.search.exhaustive import SEARCHES
from dygraph.marginal.search.merge import Constraints, check_merge


@dataclass(frozen=True)
class Settings:
    """See `learn_graph` for the fields."""

    k: int
    alpha: float
    prior: float | str
    baseline: Baseline
    merge: str | float
    refine: bool
    search: str
    full_path: bool
    edge_penalty: float
    required: Sequence[Pair]
    forbidden: Sequence[Pair]
    weigh: bool
    fdr: float | None
    style: bool = True
    negligible: float = 0.0

    def checked(self) -> Settings:
        check_baseline(self.baseline)
        settings = Settings(
            k=check_whole("k", self.k, 2),
            alpha=check_between("alpha", self.alpha, 0, 1),
            prior=_prior(self.prior),
            baseline=self.baseline,
            merge=check_merge(self.merge),
            refine=check_flag("refine", self.refine),
            search=check_choice("search", self.search, SEARCHES),
            full_path=check_flag("full_path", self.full_path),
            edge_penalty=check_between("edge_penalty", self.edge_penalty, -math.inf),
            required=_pairs("required", self.required),
            forbidden=_pairs("forbidden", self.forbidden),
            weigh=check_flag("weigh", self.weigh) and bool(self.refine),
            fdr=None if self.fdr is None else check_between("fdr", self.fdr, 0, 1),
            style=check_flag("style", self.style),
            negligible=_negligible(self.negligible),
        )
        for name in ("fdr", "negligible"):
            if getattr(settings, name) and not settings.weigh:
                raise DygraphError(
                    f"{argument(name)} needs each pair's probability, so it cannot go with "
                    f"{option('weigh' if settings.refine else 'refine', False)}"
                )
        if settings.edge_penalty and not settings.refine:
            raise DygraphError(
                f"{argument('edge_penalty')} acts on refinement; "
                f"without it, vary {argument('alpha')}"
            )
        return settings

    def mentioned(self) -> tuple[Name, ...]:
        ends = [end for pair in (*self.required, *self.forbidden) for end in pair]
        return (*ends, *(self.baseline if isinstance(self.baseline, Mapping) else ()))

    def for_variables(self, names: Sequence[Name], origin: Origin) -> Settings:
        """Spell the variables as the data do, and refuse those that the data lack."""
        if not self.mentioned():
            return self
        shorts = column_shorts(origin, names)
        required = _resolved("required", self.required, names, origin, shorts)
        forbidden = _resolved("forbidden", self.forbidden, names, origin, shorts)
        if both := [pair for pair in required if pair in forbidden]:
            raise DygraphError(f"edges are both required and forbidden: {listing(both)}")
        baseline = self.baseline
        if isinstance(baseline, Mapping):
            by_name = dict(zip(full_names(baseline, shorts), baseline.values(), strict=True))
            baseline = baseline_for(by_part(by_name, origin.groups), names, origin.unused)
        return replace(self, baseline=baseline, required=required, forbidden=forbidden)

    def constraints(self, position: Mapping[Name, int]) -> Constraints:
        matrices = np.zeros((2, len(position), len(position)), dtype=np.bool_)
        for matrix, pairs in zip(matrices, (self.required, self.forbidden), strict=True):
            for first, second in pairs:
                if first in position and second in position:
                    matrix[position[first], position[second]] = True
            matrix |= matrix.T
        return Constraints(*matrices)


def _resolved(
    what: str,
    pairs: Iterable[Pair],
    names: Sequence[Name],
    origin: Origin,
    shorts: Mapping[Name, str],
) -> tuple[Pair, ...]:
    """The distinct pairs of variables, in the data's order. A question stands for all its parts."""
    wanted: list[Name] = []
    for pair in pairs:
        ends = tuple(full_names(pair, shorts))
        for parts in product(*(parts_of(end, origin.groups) for end in ends)):
            if parts[0] != parts[1] or parts == ends:
                wanted += parts
    places = locate(wanted, names, f"variable in {argument(what)}")
    found = sorted({(min(pair), max(pair)) for pair in zip(places[::2], places[1::2], strict=True)})
    if loops := [names[first] for first, second in found if first == second]:
        raise DygraphError(f"{argument(what)} joins a variable to itself: {listing(loops)}")
    return tuple((names[first], names[second]) for first, second in found)


def _prior(prior: Any) -> float | str:
    if isinstance(prior, str) and prior == "1/d":
        return prior
    return check_between("prior, unless '1/d',", prior, 1e-9, 1e12)


def _negligible(size: Any) -> float:
    if isinstance(size, bool) or not isinstance(size, numbers.Real) or not 0 <= float(size) < 1:
        raise DygraphError(
            f"{argument('negligible')} must be a number from 0 to under 1, such as 0.05; "
            f"got {size!r}"
        )
    return float(size)


def _pairs(what: str, edges: Any) -> tuple[Pair, ...]:
    if isinstance(edges, nx.Graph):
        edges = edges.edges()
    elif isinstance(edges, pd.DataFrame):
        edges = edges.iloc[:, :2].itertuples(index=False)
    elif edges is None:
        edges = ()
    pairs = []
    for edge in edges if _is_collection(edges) else [edges]:
        ends = tuple(edge) if _is_collection(edge) else ()
        if len(ends) != 2:
            raise DygraphError(f"{what} must be a list of pairs such as [('a', 'b')]; got {edge!r}")
        pairs.append((ends[0], ends[1]))
    return tuple(pairs)


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
