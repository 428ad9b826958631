"""A network's exact answers, from its calibrated junction tree."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from dygraph.core.dataset import MISSING
from dygraph.core.limits import MAX_CLIQUE_CELLS
from dygraph.core.types import Codes, Floats
from dygraph.errors import DygraphError
from dygraph.model.inference.junction import Tree
from dygraph.model.potentials import Tables, Term, spread, summed


class Exact:
    def __init__(self, terms: Tables, tree: Tree):
        self.tree = tree
        self.logs = tree.potentials(terms)
        if not all(np.isfinite(table).any() for table in self.logs):
            raise _nothing_possible()
        conditionals, (log_sum,) = tree.collect(self.logs)
        if not np.isfinite(log_sum):
            raise _nothing_possible()
        self.log_sum = float(log_sum)
        self.conditionals = [table[0] for table in conditionals]
        self.marginals = [table[0] for table in tree.distribute(conditionals)]

    def joint(self, wanted: Term, given: Mapping[int, int]) -> Floats:
        """P(wanted | given), or zeros if the evidence is impossible."""
        table = self._along_paths(wanted, given)
        if table is None:
            return self._level_by_level(wanted, given)
        return table / (table.sum() or 1)

    def _along_paths(self, wanted: Term, given: Mapping[int, int]) -> Floats | None:
        """P(wanted, given) up to a factor; None if a table on the way would be past the limit.

        Only the cliques on the paths between those variables take part.
        """
        tree = self.tree
        waiting: dict[int, list[tuple[Floats, Term]]]  # the messages that each clique has received
        waiting = {tree.home((variable,)): [] for variable in (*wanted, *given)}
        while True:
            place = max(waiting)
            messages = waiting.pop(place)
            clique = tree.cliques[place]
            whole = (self.conditionals if waiting else self.marginals)[place]
            sliced = np.asarray(
                whole[tuple(given.get(variable, slice(None)) for variable in clique)]
            )
            unobserved = tuple(variable for variable in clique if variable not in given)
            members = tuple(
                sorted({*unobserved, *(variable for _, term in messages for variable in term)})
            )
            if math.prod(tree.shape(members)) > MAX_CLIQUE_CELLS:
                return None
            product = spread(sliced, unobserved, members)
            for message, term in messages:
                product = product * spread(message, term, members)
            needed = {*wanted, *(tree.separators[place] if waiting else ())}
            kept = tuple(variable for variable in members if variable in needed)
            margin = summed(product, members, kept)
            if not waiting:
                return margin
            scaled = margin / (margin.max() or 1)
            waiting.setdefault(tree.parents[place], []).append((scaled, kept))

    def _level_by_level(self, wanted: Term, given: Mapping[int, int]) -> Floats:
        """By the chain rule on the first variable, which keeps the tables on the way small."""
        first = wanted[0]
        if len(wanted) == 1:
            codes = [[given.get(variable, MISSING)] for variable in range(len(self.tree.sizes))]
            return self.predict(first, np.array(codes, np.uint8))[0]
        table = np.zeros(self.tree.shape(wanted))
        for level, share in enumerate(self.joint((first,), given)):
            if share:
                table[level] = share * self.joint(wanted[1:], {**given, first: level})
        return table

    def predict(self, target: int, codes: Codes) -> Floats:
        """(rows, levels), with zeros for an impossible row. The target's own codes are missing."""
        tree = self.tree
        batches = (codes[:, rows] for rows in tree.batches(codes.shape[1]))
        return np.vstack(
            [tree.margin(tree.marginals(self.logs, batch), (target,)) for batch in batches]
        )

    def log_sums(self, codes: Codes) -> Floats:
        """(rows,) over the cells that agree with each."""
        batches = (codes[:, rows] for rows in self.tree.batches(codes.shape[1]))
        return np.concatenate([self.tree.collect(self.logs, batch).log_sums for batch in batches])

    def sample(self, rows: int, rng: np.random.Generator) -> Codes:
        """Draw each clique's new variables given its separator, by inverting cumulative sums."""
        tree = self.tree
        codes = np.zeros((len(tree.sizes), rows), np.uint8)
        for node, clique in enumerate(tree.cliques):
            separator = tree.separators[node]
            new = [member for member in clique if member not in separator]
            table = self.conditionals[node].transpose([*map(clique.index, (*separator, *new))])
            ends = np.r_[0.0, np.cumsum(table)]
            width = math.prod(tree.shape(new))
            stretch = np.zeros(rows, np.intp)  # each row's cell of the separator
            for member in separator:
                stretch = stretch * tree.sizes[member] + codes[member]
            low = ends[stretch * width]
            high = ends[(stretch + 1) * width]
            draws = np.minimum(low + rng.random(rows) * (high - low), np.nextafter(high, 0))
            cells = (np.searchsorted(ends, draws, "right") - 1) % width
            codes[new] = np.unravel_index(cells, tree.shape(new))
        return codes


def _nothing_possible() -> DygraphError:
    return DygraphError("the model's factors rule out every cell of its table")
