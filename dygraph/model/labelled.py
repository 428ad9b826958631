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
from dygraph.core.names import column_shorts, full_names
from dygraph.core.origin import Origin
from dygraph.core.types import Codes, Floats, Name
from dygraph.errors import DygraphError, listing, notify
from dygraph.model.fitted import Fit
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.inference.gibbs import unknown
from dygraph.model.network import Network
from dygraph.model.potentials import Tables, Term
from dygraph.survey.frame.columns import Column, plain
from dygraph.survey.frame.frames import Frame
from dygraph.survey.recode import recode


@dataclass(frozen=True, eq=False)
class Labelled:
    names: tuple[Name, ...]
    levels: tuple[tuple[Name, ...], ...]
    shorts: dict[Name, str]
    network: Network  # with variables and levels in that order
    method: str
    origin: Origin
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

    def code(self, variable: int, level: object) -> int:
        """Of a level's label. A number falls in its bin, and a pooled label in its pool."""
        name = self.names[variable]
        levels = self.levels[variable]
        if isinstance(level, Name) and level in levels:
            return levels.index(level)
        if isinstance(level, Name) and (name in self.origin.cuts or name in self.origin.merged):
            cell = Frame([Column(name, np.zeros(1, np.int8), [plain(level)])])
            (code,), _ = recode(cell, name, levels, self.origin)
            if code < len(levels):
                return int(code)
        return locate([level], levels, f"level of {name!r}")[0]

    def codes(self, frame: Frame, skipped: int | None = None) -> Codes:
        """(variables, rows). A variable that is `skipped`, or that the frame lacks, is missing."""
        codes = unknown(len(self.names), frame.rows)
        columns = set(map(str, frame.names))
        wanted = [variable for variable in range(len(self.names)) if variable != skipped]
        absent = []
        for variable in wanted:
            name = self.names[variable]
            tick = self.origin.ticks.get(name)
            if str(name) not in columns and not (tick and str(tick.source) in columns):
                absent.append(name)
                continue
            codes[variable], unseen = recode(frame, name, self.levels[variable], self.origin)
            if unseen:
                raise DygraphError(
                    f"unknown level of {name!r}: {listing(unseen)}; choose from "
                    f"{listing(self.levels[variable], 12)}"
                )
        if absent and len(absent) == len(wanted):
            raise DygraphError(f"the data have none of the model's variables, {listing(absent)}")
        if absent and skipped is None:
            notify(f"the data lack {listing(absent)}, which are summed out")
        return codes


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
    return Labelled(
        names=tuple(answered),
        levels=tuple(answered.values()),
        shorts={name: shorts[name] for name in answered},
        network=Network(sizes, terms, style),
        method=fit.method,
        origin=origin,
    )
