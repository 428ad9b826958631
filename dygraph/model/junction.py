"""Exact inference on a junction tree."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import networkx as nx
import numpy as np
from networkx.algorithms import approximation

from dygraph._runtime.limits import MAX_CLIQUE_CELLS
from dygraph._runtime.types import Array
from dygraph.model.network import Network, Term, indicators, spread, summed


@dataclass(frozen=True, eq=False)
class Tree:
    sizes: tuple[int, ...]
    cliques: list[Term]  # each after its parent
    parents: list[int]  # -1 for the first

    def shape(self, term: Iterable[int]) -> tuple[int, ...]:
        return tuple(self.sizes[at] for at in term)

    @cached_property
    def cells(self) -> int:
        return sum(math.prod(self.shape(clique)) for clique in self.cliques)

    @cached_property
    def separators(self) -> list[Term]:
        pairs = zip(self.cliques, self.parents, strict=True)
        return [
            tuple(at for at in own if parent >= 0 and at in self.cliques[parent])
            for own, parent in pairs
        ]

    @cached_property
    def _holders(self) -> list[list[int]]:
        return [
            [place for place, own in enumerate(self.cliques) if at in own]
            for at in range(len(self.sizes))
        ]

    def home(self, term: Term) -> int:
        """The first clique that holds a term."""
        if len(term) == 1:
            return self._holders[term[0]][0]
        return next(at for at in self._holders[term[0]] if set(term).issubset(self.cliques[at]))

    def potentials(self, terms: Mapping[Term, Array]) -> list[Array]:
        logs = [np.zeros(self.shape(clique)) for clique in self.cliques]
        for term, table in terms.items():
            home = self.home(term)
            logs[home] += spread(table, term, self.cliques[home])
        return logs

    def collect(self, logs: list[Array], codes: Array | None = None) -> tuple[list[Array], Array]:
        """Each clique's table given its separator, and the log of the sum over all cells.

        Both have a first axis for the rows of `codes`, whose known values are held fixed.
        """
        tops = [table.max() for table in logs]
        tables = [np.exp(table - top)[None] for table, top in zip(logs, tops, strict=True)]
        for at, own in enumerate(() if codes is None else codes):
            home = self.home((at,))
            tables[home] = tables[home] * spread(
                indicators(own, self.sizes[at]), (at,), self.cliques[home]
            )
        log_sum = np.array([sum(tops)])
        for at in reversed(range(len(tables))):
            clique, separator, parent = self.cliques[at], self.separators[at], self.parents[at]
            message = summed(tables[at], clique, separator)
            tables[at] /= spread(np.where(message > 0, message, 1), separator, clique)
            scale = message.reshape(len(message), -1).max(axis=1)
            with np.errstate(divide="ignore"):
                log_sum = log_sum + np.log(scale)
            if parent >= 0:
                message = (message.T / np.where(scale > 0, scale, 1)).T
                tables[parent] = tables[parent] * spread(message, separator, self.cliques[parent])
        return tables, log_sum

    def distribute(self, conditionals: list[Array]) -> list[Array]:
        """The cliques' marginal tables."""
        tables = conditionals[:1]
        for own, clique, separator, parent in list(
            zip(conditionals, self.cliques, self.separators, self.parents, strict=False)
        )[1:]:
            tables.append(
                own
                * spread(summed(tables[parent], self.cliques[parent], separator), separator, clique)
            )
        return tables

    def batches(self, rows: int) -> Iterator[slice]:
        """Stretches of rows whose tables together stay within the limit."""
        size = max(MAX_CLIQUE_CELLS // 8 // self.cells, 1)
        return (slice(start, start + size) for start in range(0, rows, size))


def junction_tree(sizes: tuple[int, ...], terms: Iterable[Term]) -> Tree | None:
    """None if its tables would be past the limit."""
    graph = nx.empty_graph(len(sizes))
    graph.add_edges_from(pair for term in terms for pair in combinations(term, 2))
    if 2 ** (max(nx.core_number(graph).values()) + 1) > MAX_CLIQUE_CELLS:
        return None
    few = len(sizes) <= 100
    bags = (approximation.treewidth_min_fill_in if few else approximation.treewidth_min_degree)(
        graph
    )[1]
    root = next(iter(bags))
    cliques, parents, place = [root], [-1], {root: 0}
    for parent, bag in nx.bfs_edges(bags, root):
        above = place[bag] = place[parent]
        if cliques[above] < bag:
            cliques[above] = bag
        elif not bag <= cliques[above]:
            place[bag] = len(cliques)
            cliques.append(bag)
            parents.append(above)
    tree = Tree(sizes, [tuple(sorted(own)) for own in cliques], parents)
    largest = max(math.prod(tree.shape(own)) for own in tree.cliques)
    return tree if largest <= MAX_CLIQUE_CELLS and tree.cells <= 4 * MAX_CLIQUE_CELLS else None


class Exact:
    """A network's answers, from its calibrated tree."""

    def __init__(self, network: Network, tree: Tree):
        self.network, self.tree, self.logs = network, tree, tree.potentials(network.terms)
        conditionals, log_sum = tree.collect(self.logs)
        self.conditionals, self.log_sum = [own[0] for own in conditionals], float(log_sum[0])
        self.marginals = [own[0] for own in tree.distribute(conditionals)]

    def joint(self, wanted: Term, given: Mapping[int, int]) -> Array | None:
        """P(wanted, given) up to a factor; None if a table on the way would be past the limit.

        Only the cliques on the paths between those variables take part.
        """
        tree = self.tree
        waiting: dict[int, list[tuple[Array, Term]]] = {
            tree.home((at,)): [] for at in (*wanted, *given)
        }
        while True:
            place = max(waiting)
            messages, clique = waiting.pop(place), tree.cliques[place]
            table = (self.conditionals if waiting else self.marginals)[place]
            table = np.asarray(table[tuple(given.get(at, slice(None)) for at in clique)])
            members = tuple(at for at in clique if at not in given)
            needed = {*wanted, *(tree.separators[place] if waiting else ())}
            if messages:
                every = tuple(sorted({*members, *(at for _, own in messages for at in own)}))
                if math.prod(tree.shape(every)) > MAX_CLIQUE_CELLS:
                    return None
                table, members = spread(table, members, every), every
                for message, own in messages:
                    table = table * spread(message, own, every)
            kept = tuple(at for at in members if at in needed)
            table = summed(table, members, kept)
            if not waiting:
                return table
            waiting.setdefault(tree.parents[place], []).append((table / (table.max() or 1), kept))

    def predict(self, target: int, codes: Array) -> Array:
        """(rows, levels), with zeros for an impossible row. The target's own codes are missing."""
        tree, home = self.tree, self.tree.home((target,))
        parts = []
        for rows in tree.batches(codes.shape[1]):
            tables = tree.distribute(tree.collect(self.logs, codes[:, rows])[0])
            parts.append(summed(tables[home], tree.cliques[home], (target,)))
        return np.vstack(parts)

    def log_sums(self, codes: Array) -> Array:
        """For each row, over the cells that agree with it."""
        return np.concatenate(
            [
                self.tree.collect(self.logs, codes[:, rows])[1]
                for rows in self.tree.batches(codes.shape[1])
            ]
        )

    def sample(self, rows: int, rng: np.random.Generator) -> Array:
        tree, codes = self.tree, np.zeros((len(self.tree.sizes), rows), np.uint8)
        for clique, separator, table in zip(
            tree.cliques, tree.separators, self.conditionals, strict=True
        ):
            new = [at for at in clique if at not in separator]
            table = table.transpose([clique.index(at) for at in (*separator, *new)])
            width = math.prod(tree.shape(new))
            ends = np.r_[0.0, np.cumsum(table)]
            first = np.zeros(rows, np.intp)
            for at in separator:
                first = first * tree.sizes[at] + codes[at]
            low, high = ends[first * width], ends[(first + 1) * width]
            draws = np.minimum(low + rng.random(rows) * (high - low), np.nextafter(high, 0))
            codes[new] = np.unravel_index(
                (np.searchsorted(ends, draws, "right") - 1) % width, tree.shape(new)
            )
        return codes
