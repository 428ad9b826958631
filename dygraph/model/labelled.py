"""A fitted network in the data's own names and labels: all that a model's files are made from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dygraph._runtime.types import Array, Name
from dygraph.data.observations import Origin
from dygraph.model.fit import Fit
from dygraph.model.goodness import GoodnessOfFit
from dygraph.model.network import Network

TERM_COLUMNS = ["term", "estimate", "standard_error"]


@dataclass(frozen=True, eq=False)
class Labelled:
    names: tuple[Name, ...]
    levels: tuple[tuple[Any, ...], ...]
    network: Network  # with variables and levels in that order
    method: str
    origin: Origin
    terms: pd.DataFrame | None = None  # these two are filled in for a file
    goodness: GoodnessOfFit | None = None


def label_fit(fit: Fit, levels: dict[Name, tuple[Any, ...]], origin: Origin) -> Labelled:
    """`levels` has every variable, constant ones included, in the user's order."""
    levels = {name: own for name, own in levels.items() if own}
    data, places = fit.data, fit.data.places_in(levels)
    terms: dict[tuple[int, ...], Array] = {
        (at,): np.zeros(len(own)) for at, own in enumerate(levels.values())
    }
    for term, table in fit.network.terms.items():
        table = table[np.ix_(*(np.argsort(data.ranks[at]) for at in term))]
        terms[tuple(sorted(places[list(term)].tolist()))] = table.transpose(
            np.argsort(places[list(term)])
        )
    network = Network(tuple(map(len, levels.values())), terms)
    method = "likelihood" if fit.joint is None else "pseudo-likelihood"
    return Labelled(tuple(levels), tuple(levels.values()), network, method, origin)


def term_table(fit: Fit, order: tuple[Name, ...]) -> pd.DataFrame:
    """A function that singles out one level is named after it, and scaled to be 1 higher there."""
    data, places, bases = fit.data, fit.data.places_in(order), fit.parameters.bases
    functions = [
        [_function(data, at, basis, column) for column in range(len(basis))]
        for at, basis in enumerate(bases)
    ]
    rows = []
    for term, columns in fit.parameters.functions.items():
        axes = np.argsort(places[list(term)]).tolist()
        for own, value, error in zip(
            columns, *(part[fit.parameters.spans[term]] for part in fit.estimates), strict=True
        ):
            labels, scales = zip(*(functions[term[axis]][own[axis]] for axis in axes), strict=True)
            key = (len(term), sorted(places[list(term)].tolist()))
            rows.append(
                (key, ":".join(labels), value * np.prod(scales), error * abs(np.prod(scales)))
            )
    return pd.DataFrame(
        [row[1:] for row in sorted(rows, key=lambda row: row[0])], columns=TERM_COLUMNS
    )


def _function(data: Any, at: int, basis: Array, column: int) -> tuple[str, float]:
    values = basis[:, column] - basis[0, column]
    if np.count_nonzero(values) == 1:
        (code,) = np.flatnonzero(values)
        return f"{data.names[at]}[{data.labels(at)[code]}]", values[code]
    return f"{data.names[at]}[{'trend' if column == 1 else f'contrast {column}'}]", 1.0
