"""A fitted network in the data's own names and labels: all that a model's files are made from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.core.dataset import locate
from dygraph.core.formula import in_order
from dygraph.core.names import column_shorts, full_names
from dygraph.core.origin import Origin
from dygraph.core.types import Floats, Name
from dygraph.model.fitted import Fit
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.network import Network
from dygraph.model.potentials import Tables, Term


@dataclass(frozen=True, eq=False)
class Labelled:
    names: tuple[Name, ...]
    levels: tuple[tuple[Name, ...], ...]
    shorts: dict[Name, str]
    network: Network  # with variables and levels in that order
    method: str
    origin: Origin
    generators: list[tuple[Name, ...]]
    terms: pd.DataFrame | None = None  # these two are filled in for a file
    goodness: GoodnessOfFit | None = None

    @cached_property
    def _place(self) -> dict[Name, int]:
        return {name: variable for variable, name in enumerate(self.names)}

    def graph(self) -> nx.Graph:
        """It joins the variables that share a table. Response style adds no edges."""
        graph = nx.empty_graph(self.names)
        for term in self.network.terms:
            graph.add_edges_from(combinations([self.names[variable] for variable in term], 2))
        return graph

    def places(self, names: Iterable[object]) -> list[int]:
        """Of variables, by their names or their short names."""
        wanted = list(names)
        if all(isinstance(name, Name) and name in self._place for name in wanted):
            return [self._place[name] for name in wanted]
        return locate(full_names(wanted, self.shorts), self.names, "variable")


def label_fit(fit: Fit, levels: dict[Name, tuple[Name, ...]], origin: Origin) -> Labelled:
    """`levels` has every variable, constant ones included, in the user's order."""
    answered = {name: labels for name, labels in levels.items() if labels}
    sizes = tuple(map(len, answered.values()))
    places = fit.data.places_in(answered)

    def relabelled(term: Term, table: Floats) -> tuple[Term, Floats]:
        by_label = table[np.ix_(*(np.argsort(fit.data.ranks[variable]) for variable in term))]
        members = places[list(term)]
        return tuple(sorted(members.tolist())), by_label.transpose(np.argsort(members))

    terms: Tables = {(variable,): np.zeros(size) for variable, size in enumerate(sizes)}
    terms.update(relabelled(term, table) for term, table in fit.network.terms.items())
    style = fit.network.style
    if style:
        items = {places[variable].item(): variable for variable in style.extremities}
        extremities = {
            place: style.extremities[variable][np.argsort(fit.data.ranks[variable])]
            for place, variable in sorted(items.items())
        }
        style = replace(style, extremities=extremities)
    shorts = column_shorts(origin, answered)
    of_parameters = [
        [fit.data.names[member] for member in term] for term in fit.parameters.functions
    ]
    return Labelled(
        names=tuple(answered),
        levels=tuple(answered.values()),
        shorts={name: shorts[name] for name in answered},
        network=Network(sizes, terms, style),
        method=fit.method,
        origin=origin,
        generators=in_order(of_parameters, list(answered)),
    )
