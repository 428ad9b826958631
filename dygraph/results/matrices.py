"""A run's matrices over all pairs, in the order of the user's `names`.

With thousands of variables these are most of the memory, so each is made without spare copies.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dygraph.core.types import Array, Floats, Integers, Name
from dygraph.results.run import Run


def support_matrix(run: Run, names: Sequence[Name]) -> Floats:
    """For each pair, the share of its visited tables that joined it."""
    places = run.data.places_in(names)
    support = np.zeros((len(names), len(names)))
    for variable, hits in enumerate(run.tally.hits):
        others = np.flatnonzero(hits)
        shares = run.tally.support(variable, others)
        support[places[variable], places[others]] = shares
        support[places[others], places[variable]] = shares
    return support


def probability_matrix(run: Run, names: Sequence[Name]) -> Floats:
    probability = with_required(run, names, np.zeros(run.merged.shape, np.bool_), np.float64(1))
    places = run.data.places_in(names)
    for variable, place in enumerate(places):
        probability[place, places] = run.decision.probabilities_of(variable)
    return probability.round(6, out=probability)


def pair_matrices(run: Run, names: Sequence[Name]) -> dict[str, Array]:
    """Verdicts and sizes, as `Details.by_pair` holds them."""
    decision = run.decision
    coded = decision.pair_matrices()
    ends = np.argwhere(np.triu(decision.adjacency))
    associations = [
        decision.edge_columns(a, b).get("association", np.nan) for a, b in ends.tolist()
    ]
    matrices = {
        "verdict": with_required(run, names, coded["verdict"], np.int8(2)),
        "association": _rounded(run, names, coded["association"], ends, associations),
    }
    if (errors := coded.get("association_error")) is not None:
        exact = errors[*ends.T].tolist()
        matrices["association_error"] = _rounded(run, names, errors, ends, exact)
    return matrices


def with_required(run: Run, names: Sequence[Name], matrix: Array, mark: np.generic) -> Array:
    """In the order of `names`, with this `mark` for each required pair."""
    whole = _in_order(run, names, matrix, type(mark)(0))
    for pair in run.settings.required:
        first, second = map(names.index, pair)
        whole[first, second] = mark
        whole[second, first] = mark
    return whole


def _in_order(run: Run, names: Sequence[Name], matrix: Array, fill: float | np.generic) -> Array:
    """`fill` is for the variables that do not vary, and gives the type."""
    places = run.data.places_in(names)
    whole = np.full((len(names), len(names)), fill)
    whole[np.ix_(places, places)] = matrix
    return whole


def _rounded(
    run: Run, names: Sequence[Name], sizes: Floats, ends: Integers, exact: list[float]
) -> Floats:
    """Far below their sampling error, since a file must hold them for every pair.

    The edges, whose `ends` are (edges, 2), keep their `exact` values.
    """
    decimals = max(4, math.ceil(math.log10(run.data.total) / 2) + 1)
    whole = _in_order(run, names, sizes, np.nan)
    whole.round(decimals, out=whole)
    first, second = run.data.places_in(names)[ends].T
    whole[first, second] = exact
    whole[second, first] = exact
    return whole
