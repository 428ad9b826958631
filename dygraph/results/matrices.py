"""A run's matrices over all pairs, in the order of the user's `names`.

With thousands of variables these are most of the memory, so each is made without spare copies.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dygraph.core.types import Array, Floats, Integers, Name
from dygraph.results.run import Structure


def support_matrix(structure: Structure, names: Sequence[Name]) -> Floats:
    """For each pair, the share of its visited tables that joined it."""
    places = structure.data.places_in(names)
    support = np.zeros((len(names), len(names)))
    for variable, hits in enumerate(structure.tally.hits):
        others = np.flatnonzero(hits)
        shares = structure.tally.support(variable, others)
        support[places[variable], places[others]] = shares
        support[places[others], places[variable]] = shares
    return support


def probability_matrix(structure: Structure, names: Sequence[Name]) -> Floats:
    probability = with_required(structure, names, np.zeros(structure.merged.shape, np.bool_))
    if structure.weighing is not None:
        places = structure.data.places_in(names)
        for variable, place in enumerate(places):
            probability[place, places] = structure.weighing.probabilities_of(variable)
    return probability.round(6, out=probability)


def pair_matrices(structure: Structure, names: Sequence[Name]) -> dict[str, Array]:
    """Verdicts and sizes, as `Result._by_pair` holds them."""
    weighing = structure.weighing
    if weighing is None or weighing.sizes is None:  # fewer than two variables vary
        none = np.zeros(structure.merged.shape, np.int8)
        return {
            "association": _in_order(structure, names, none, np.nan),
            "verdict": with_required(structure, names, none, np.int8),
        }
    ends = np.array(list(weighing.edges), int).reshape(-1, 2)
    associations = [edge.get("association", np.nan) for edge in weighing.edges.values()]
    errors = weighing.sizes.error[*ends.T].tolist()
    return {
        "verdict": with_required(structure, names, weighing.verdicts, np.int8),
        "association": _rounded(structure, names, weighing.sizes.association, ends, associations),
        "association_error": _rounded(structure, names, weighing.sizes.error, ends, errors),
    }


def with_required(
    structure: Structure, names: Sequence[Name], matrix: Array, kind: type = float
) -> Array:
    """In the order of `names`, with 1 for each required pair."""
    whole = _in_order(structure, names, matrix, kind(0))
    for pair in structure.settings.required:
        first, second = map(names.index, pair)
        whole[first, second] = 1
        whole[second, first] = 1
    return whole


def _in_order(structure: Structure, names: Sequence[Name], matrix: Array, fill: float) -> Array:
    """`fill` is for the variables that do not vary, and gives the type."""
    places = structure.data.places_in(names)
    whole = np.full((len(names), len(names)), fill)
    whole[np.ix_(places, places)] = matrix
    return whole


def _rounded(
    structure: Structure, names: Sequence[Name], sizes: Floats, ends: Integers, exact: list[float]
) -> Floats:
    """Far below their sampling error, since a file must hold them for every pair.

    The edges, whose `ends` are (edges, 2), keep their `exact` values.
    """
    decimals = max(4, math.ceil(math.log10(structure.data.total) / 2) + 1)
    whole = _in_order(structure, names, sizes, np.nan)
    whole.round(decimals, out=whole)
    first, second = structure.data.places_in(names)[ends].T
    whole[first, second] = exact
    whole[second, first] = exact
    return whole
