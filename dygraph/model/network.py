"""A Markov network on numbered variables: the product of its terms' tables.

The undirected graph that a Markov network lives on.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
from scipy.special import softmax

from dygraph.core.types import Codes, Floats
from dygraph.model.latent_style import LatentStyle
from dygraph.model.potentials import Tables, Term


@dataclass(frozen=True, eq=False)
class Network:
    """Rows are given as codes, (variables, rows)."""

    sizes: tuple[int, ...]
    terms: Tables  # log potentials, which may be -inf; every variable has its own
    style: LatentStyle | None = None

    @cached_property
    def around(self) -> list[list[Term]]:
        """The terms that hold each variable."""
        around: list[list[Term]] = [[] for _ in self.sizes]
        for term in self.terms:
            for variable in term:
                around[variable].append(term)
        return around

    def neighbours(self, variable: int) -> list[int]:
        """The variables that its conditional distribution depends on."""
        members = {other for term in self.around[variable] for other in term}
        if self.style and variable in self.style.extremities:
            members |= self.style.extremities.keys()
        return sorted(members - {variable})

    def facing(self, term: Term, variable: int) -> Floats:
        """A term's table, with the axis of one of its variables moved last."""
        axis = term.index(variable)
        return self.terms[term].transpose([*range(axis), *range(axis + 1, len(term)), axis])

    def energy(self, codes: Codes) -> Floats:
        """(rows,) the log of the unnormalized probability of complete rows."""
        energy = self.style.energy(codes) if self.style else np.zeros(codes.shape[1])
        for term, table in self.terms.items():
            energy += table[tuple(codes[variable] for variable in term)]
        return energy

    def logits(self, variable: int, codes: Codes, shares: Sequence[Floats] | None = None) -> Floats:
        """(rows, levels) of one variable, given its neighbours.

        Without `shares`, those must all be known. With them, a missing neighbour's potentials are
        averaged over its levels' shares, as in the pseudo-likelihood.
        """
        logits = np.zeros((codes.shape[1], self.sizes[variable]))
        for term in self.around[variable]:
            table = self.facing(term, variable)
            others = [other for other in term if other != variable]
            if shares is not None:
                table = _with_means(table, [shares[other] for other in others])
            logits += table[tuple(np.minimum(codes[other], self.sizes[other]) for other in others)]
        if self.style and variable in self.style.extremities:
            logits += self.style.logits(variable, codes)
        return logits

    def conditional(
        self, variable: int, codes: Codes, shares: Sequence[Floats] | None = None
    ) -> Floats:
        """(rows, levels) the probabilities that `logits` gives."""
        return softmax(self.logits(variable, codes, shares), axis=1)

    @cached_property
    def unfolded(self) -> Network:
        """The same distribution in tables alone, with the class of style as a last variable."""
        if self.style is None:
            return self
        hidden = self.style.hidden_tables(len(self.sizes), self.terms)
        return Network((*self.sizes, len(self.style.locations)), self.terms | hidden)


def _with_means(table: Floats, shares: Sequence[Floats]) -> Floats:
    """One more level on each of the first axes, which holds the mean over that axis."""
    for axis, margin in enumerate(shares):
        mean = np.expand_dims(np.tensordot(margin, table, (0, axis)), axis)
        table = np.concatenate([table, mean], axis)
    return table


def undirected(graph: nx.Graph) -> nx.Graph:
    """A copy without loops. A directed graph is moralized."""
    graph = nx.Graph(nx.moral_graph(nx.DiGraph(graph)) if graph.is_directed() else graph)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def triangles(graph: nx.Graph) -> list[tuple[int, ...]]:
    """In ascending order, of a graph on numbers."""
    edges = sorted(tuple(sorted(edge)) for edge in graph.edges)
    return [(a, b, c) for a, b in edges for c in sorted(nx.common_neighbors(graph, a, b)) if c > b]
