"""Split observations into groups that share their levels and scores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dygraph.core.canonical import canonical_form
from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING, Dataset, Order
from dygraph.core.design import effective_weights
from dygraph.core.origin import Role
from dygraph.core.types import Flags, Name
from dygraph.errors import DygraphError, listing, notify, option
from dygraph.model.contrasts import Contrasts
from dygraph.results.result import Result
from dygraph.structure.scores import Scores, learn_contrasts, reported_scores

_LEAST_ROWS = 30
_MOST_GROUPS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    group: Name
    results: Mapping[Any, Result]
    differences: pd.DataFrame
    notes: tuple[str, ...]
    overall: pd.DataFrame | None = None


class Pooled(NamedTuple):
    """All groups' rows together, and what is learned from them for every group to use."""

    data: Coded
    contrasts: Contrasts
    scores: Scores

    @classmethod
    def of(cls, observed: Dataset, style: bool) -> Pooled:
        data = canonical_form(observed, "modal")
        count = len(data.names)
        contrasts = learn_contrasts(data, np.ones(count, np.bool_), style)
        return cls(data, contrasts, reported_scores(data, contrasts, np.ones((count, count))))

    def orders(self) -> dict[Name, Order]:
        """They fix the scores of each variable of several levels."""
        orders = dict(self.data.orders)
        for variable in np.flatnonzero(self.data.sizes > 2).tolist():
            on_scale = self.scores.on_scale[variable]
            levels = tuple(compress(self.data.labels(variable), on_scale))
            scores = tuple(self.scores.values[variable][on_scale].tolist())
            signed = bool(self.scores.signed[variable])
            orders[self.data.names[variable]] = Order(levels, True, scores, signed)
        return orders

    def recoded(self, group: Coded) -> Coded:
        """A group in the coding of all. A constant conditions as well when it counts as missing."""
        pooled = self.data
        places = group.places_in(pooled.names)
        codes = np.full((len(pooled.names), len(group.weights)), MISSING, np.uint8)
        for variable, place in enumerate(places.tolist()):
            labels = pooled.labels(place)
            new_codes = np.full(MISSING + 1, MISSING, np.uint8)
            new_codes[: group.sizes[variable]] = [
                labels.index(label) for label in group.labels(variable)
            ]
            codes[place] = new_codes[group.codes[variable]]
        return replace(
            pooled,
            codes=codes,
            weights=group.weights,
            sampling_weights=group.sampling_weights,
            sampling=group.sampling,
            fine=group.fine._replace(variables=places[group.fine.variables].tolist()),
        )


def split_groups(data: Dataset, group: Name) -> tuple[Dataset, dict[Any, Flags]]:
    """The other variables on the rows that have a group, and each group's rows."""
    variable = data.names.index(group)
    if not 2 <= len(data.levels[variable]) <= _MOST_GROUPS:
        raise DygraphError(
            f"{group!r} must have 2 to {_MOST_GROUPS} groups; "
            f"it has {listing(data.levels[variable])}"
        )
    if lost := data.people[data.codes[variable] == MISSING].sum():
        notify(f"rows with no value of {group!r} are left out: {lost:,.10g}")
        data = data.reweighted(data.weights * (data.codes[variable] != MISSING))
    rows = {level: data.codes[variable] == code for code, level in enumerate(data.levels[variable])}
    sizes = {level: data.people[members].sum() for level, members in rows.items()}
    _check_sizes(group, sizes, least=max(_LEAST_ROWS, len(data.names) - 1))
    others = [place for place in range(len(data.names)) if place != variable]
    rest = replace(
        data,
        names=tuple(data.names[place] for place in others),
        levels=tuple(data.levels[place] for place in others),
        codes=data.codes[others],
    )
    roles = data.origin.roles | {group: Role("set aside", "defines the groups")}
    return rest.noting(roles=roles), rows


def one_group(data: Dataset, rows: Flags, orders: Mapping[Name, Order]) -> Dataset:
    """Sampling weights are scaled again, to the group's own effective size."""
    group = replace(data.reweighted(data.weights * rows), orders=orders)
    if group.sampling_weights is None:
        return group
    sampling_weights = effective_weights(group.sampling_weights, group.people)
    return replace(
        group, weights=group.people * sampling_weights, sampling_weights=sampling_weights
    )


def _check_sizes(group: Name, sizes: Mapping[Any, float], least: int) -> None:
    small = [level for level, size in sizes.items() if size < least]
    if small:
        found = ", ".join(f"{level!r} has {sizes[level]:,.10g}" for level in small)
        raise DygraphError(
            f"each group of {group!r} needs {least} rows, but {found}; merge groups, or leave them "
            f"out with {option('na', {group: small})}"
        )
