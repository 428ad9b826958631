"""A junction tree, and the two passes of messages over it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np
from networkx.algorithms.approximation import treewidth_min_degree, treewidth_min_fill_in

from dygraph.core.dataset import MISSING
from dygraph.core.limits import MAX_CLIQUE_CELLS
from dygraph.core.types import Codes, Flags, Floats
from dygraph.model.potentials import Tables, Term, spread, summed

_FEW_VARIABLES = 100  # up to which the slower and better order of elimination is used


class Collected(NamedTuple):
    """Each has a first axis for the rows of the evidence, of length 1 without any."""

    conditionals: list[Floats]  # each clique's table given its separator
    log_sums: Floats  # over all cells that agree with the row


@dataclass(frozen=True, eq=False)
class Tree:
    sizes: tuple[int, ...]
    cliques: list[Term]  # each after its parent
    parents: list[int]  # -1 for the first

    def shape(self, term: Iterable[int]) -> tuple[int, ...]:
        return tuple(self.sizes[variable] for variable in term)

    @cached_property
    def cells(self) -> int:
        return sum(math.prod(self.shape(clique)) for clique in self.cliques)

    @cached_property
    def separators(self) -> list[Term]:
        """What each clique shares with its parent."""
        return [
            tuple(
                variable for variable in clique if parent >= 0 and variable in self.cliques[parent]
            )
            for clique, parent in zip(self.cliques, self.parents, strict=True)
        ]

    @cached_property
    def _cliques_of(self) -> list[list[int]]:
        cliques_of: list[list[int]] = [[] for _ in self.sizes]
        for place, clique in enumerate(self.cliques):
            for variable in clique:
                cliques_of[variable].append(place)
        return cliques_of

    def home(self, term: Term) -> int:
        """The first clique that holds a term."""
        return next(
            node for node in self._cliques_of[term[0]] if set(term).issubset(self.cliques[node])
        )

    def margin(self, tables: list[Floats], term: Term) -> Floats:
        """A term's table, from the cliques' marginal tables."""
        home = self.home(term)
        return summed(tables[home], self.cliques[home], term)

    def potentials(self, terms: Tables) -> list[Floats]:
        """Each clique's log potentials."""
        logs = [np.zeros(self.shape(clique)) for clique in self.cliques]
        for term, table in terms.items():
            home = self.home(term)
            logs[home] += spread(table, term, self.cliques[home])
        return list(logs)

    def collect(self, logs: list[Floats], codes: Codes | None = None) -> Collected:
        """Pass messages from the leaves to the root, with the known values of `codes` fixed."""
        tops = [table.max() for table in logs]
        tables = [np.exp(table - top)[None] for table, top in zip(logs, tops, strict=True)]
        for at, column in enumerate(() if codes is None else codes):
            home = self.home((at,))
            evidence = spread(_agreeing(column, self.sizes[at]), (at,), self.cliques[home])
            tables[home] = tables[home] * evidence
        log_sums = np.array([sum(tops)])
        for at in reversed(range(len(tables))):
            clique = self.cliques[at]
            separator = self.separators[at]
            message = summed(tables[at], clique, separator)
            tables[at] /= spread(np.where(message > 0, message, 1), separator, clique)
            scale = message.reshape(len(message), -1).max(axis=1)
            with np.errstate(divide="ignore"):
                log_sums = log_sums + np.log(scale)
            if (parent := self.parents[at]) >= 0:
                scaled = (message.T / np.where(scale > 0, scale, 1)).T
                tables[parent] = tables[parent] * spread(scaled, separator, self.cliques[parent])
        return Collected(tables, log_sums)

    def distribute(self, conditionals: list[Floats]) -> list[Floats]:
        """The marginal tables of as many cliques as there are `conditionals`."""
        tables = conditionals[:1]
        for node in range(1, len(conditionals)):
            parent = self.parents[node]
            separator = self.separators[node]
            above = summed(tables[parent], self.cliques[parent], separator)
            tables.append(conditionals[node] * spread(above, separator, self.cliques[node]))
        return tables

    def marginals(self, logs: list[Floats], codes: Codes | None = None) -> list[Floats]:
        """Each clique's probabilities given each row of `codes`."""
        return self.distribute(self.collect(logs, codes).conditionals)

    def batches(self, rows: int) -> Iterator[slice]:
        """Stretches of rows whose tables together stay within the limit."""
        size = max(MAX_CLIQUE_CELLS // 8 // self.cells, 1)
        return (slice(start, start + size) for start in range(0, rows, size))


def _agreeing(codes: Codes, size: int) -> Flags:
    """(rows, levels): which levels agree with each code. All agree with a missing one."""
    return (codes[:, None] == np.arange(size)) | (codes[:, None] == MISSING)


def junction_tree(sizes: tuple[int, ...], terms: Iterable[Term]) -> Tree | None:
    """None if its tables would be past the limit."""
    graph = nx.empty_graph(len(sizes))
    graph.add_edges_from(pair for term in terms for pair in combinations(term, 2))
    least_clique = max(nx.core_number(graph).values()) + 1
    if 2**least_clique > MAX_CLIQUE_CELLS:
        return None
    decompose = treewidth_min_fill_in if len(sizes) <= _FEW_VARIABLES else treewidth_min_degree
    _, bags = decompose(graph)
    tree = _rooted(sizes, bags)
    largest = max(math.prod(tree.shape(clique)) for clique in tree.cliques)
    return tree if largest <= MAX_CLIQUE_CELLS and tree.cells <= 4 * MAX_CLIQUE_CELLS else None


def _rooted(sizes: tuple[int, ...], bags: nx.Graph) -> Tree:
    """A bag that holds its parent, or is held by it, is merged with it."""
    root = next(iter(bags))
    cliques = [root]
    parents = [-1]
    place = {root: 0}
    for parent, bag in nx.bfs_edges(bags, root):
        above = place[parent]
        place[bag] = above
        if cliques[above] < bag:
            cliques[above] = bag
        elif not bag <= cliques[above]:
            place[bag] = len(cliques)
            cliques.append(bag)
            parents.append(above)
    return Tree(sizes, [tuple(sorted(clique)) for clique in cliques], parents)
