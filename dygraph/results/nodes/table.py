"""The table of a result's nodes, and what draws of the weights add to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from dygraph.core.types import Flags, Floats, Integers, Name
from dygraph.results.links.meanings import edge_size
from dygraph.results.nodes.centrality import centralities
from dygraph.results.nodes.communities import community_stability

# A column that a result does not hold is NaN. Others that it holds come last.
NODE_COLUMNS = (
    "degree",
    "strength",
    "expected_influence",
    "predictability",
    "community",
    "strength_low",
    "strength_high",
    "group",
    "bridge_strength",
    "bridge_influence",
    "closeness",
    "betweenness",
    "community_stability",
)
_MOST_VARIABLES = 200  # past this, communities and paths would take many seconds in all the draws
_MANY_LINKS = 150  # from which every second draw must serve them


class DrawnWeights(NamedTuple):
    ends: Integers  # (links, 2) positions among the graph's variables; other pairs weigh 0
    weights: Floats  # (draws, links)


def node_table(
    graph: nx.Graph,
    communities: Mapping[Name, int],
    groups: Sequence[str | None],
    stored: Mapping[str, Floats],
) -> pd.DataFrame:
    """`stored` has the columns that needed the data or the posterior."""
    numbers = np.array([communities[node] for node in graph])
    measures = centralities(*weight_matrix(graph), bridged_groups(groups, numbers))
    columns = {
        "degree": [degree for _, degree in graph.degree],
        "community": numbers,
        "group": np.array(groups, dtype=object),
        **measures,
        **stored,
    }
    for name, values in measures.items():  # an interval takes in its estimate
        for end, widen in ((f"{name}_low", np.minimum), (f"{name}_high", np.maximum)):
            if end in stored:
                columns[end] = widen(stored[end], values)
    index = pd.Index(list(graph), name="variable", tupleize_cols=False)
    return pd.DataFrame(columns, index).reindex(columns=[*dict.fromkeys([*NODE_COLUMNS, *stored])])


def weight_matrix(graph: nx.Graph) -> tuple[Floats, Flags]:
    """The edges' associations, or their sizes where they have no sign; and where that is so."""
    place = {name: place for place, name in enumerate(graph)}
    weights = np.zeros((len(graph), len(graph)))
    unsigned = np.zeros(weights.shape, dtype=np.bool_)
    for a, b, values in graph.edges(data=True):
        both_ways = ([place[a], place[b]], [place[b], place[a]])
        weights[both_ways] = values.get("association", edge_size(values))
        unsigned[both_ways] = "association" not in values
    return weights, unsigned


def bridged_groups(groups: Sequence[str | None], communities: Integers) -> Integers:
    """What bridges join: the user's groups as numbers, or without any, the communities."""
    if all(group is None for group in groups):
        return communities
    return pd.factorize(np.array(groups, dtype=object))[0]


def drawn_columns(
    drawn: DrawnWeights,
    graph: nx.Graph,
    unsigned: Flags,
    communities: Mapping[Name, int],
    groups: Sequence[str | None],
) -> dict[str, Floats]:
    """Those of `columns_from_draws` or, in a large graph, only the limits of strength."""
    names = list(graph)
    columns = {}
    if len(names) <= _MOST_VARIABLES:
        order = np.array(sorted(range(len(names)), key=lambda variable: str(names[variable])))
        places = np.argsort(order)  # so that the order of the columns plays no part
        numbers = np.array([communities[name] for name in names])
        by_name = columns_from_draws(
            drawn.weights[:: 2 if graph.number_of_edges() >= _MANY_LINKS else 1],
            places[drawn.ends],
            unsigned[np.ix_(order, order)],
            bridged_groups(groups, numbers)[order],
            numbers[order],
        )
        columns = {name: values[places] for name, values in by_name.items()}
    links = len(drawn.ends)
    cells = (np.repeat(np.arange(links), 2), drawn.ends.ravel())
    incidence = sparse.csr_array((np.ones(2 * links), cells), (links, len(names)))
    strengths = np.abs(drawn.weights) @ incidence
    low, high = np.quantile(strengths, [0.025, 0.975], axis=0, method="weibull")
    return columns | {"strength_low": low, "strength_high": high}


def columns_from_draws(
    draws: Floats, ends: Integers, unsigned: Flags, groups: Integers, communities: Integers
) -> dict[str, Floats]:
    """Each centrality's 95% limits, as NAME_low and NAME_high, and `community_stability`.

    `draws` is (draws, pairs) of weights, and `ends` is (pairs, 2); other pairs weigh 0.
    `unsigned` and `groups` are as `centralities` takes them.
    """

    def matrices() -> Iterator[Floats]:
        for draw in draws:
            weights = np.zeros(unsigned.shape)
            weights[ends[:, 0], ends[:, 1]] = draw
            yield weights + weights.T

    measured = [centralities(weights, unsigned, groups) for weights in matrices()]
    columns = {"community_stability": community_stability(matrices(), communities)}
    for name in measured[0]:
        low, high = np.quantile([draw[name] for draw in measured], [0.025, 0.975], axis=0)
        columns[f"{name}_low"] = low
        columns[f"{name}_high"] = high
    return columns
