"""Response style: the one term that joins all rating items.

Item i has an extremity u_i for each of its levels, with an entry for each habit in the use of a
scale. People fall into hidden classes k, of leaning z_k and log weight h_k. With T the total of u
over a row's answers, the row's log potential gains

    log sum_k exp(h_k + z_k . T)  -  sum_i |u_i|^2 / 2

For standard normal leanings that is sum_(i<j) u_i . u_j, the term that weighing holds fixed.
fit/leanings.py says why the weights are fitted instead.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from dygraph._runtime.types import Codes, Floats
from dygraph.model.tables import Tables

_STRETCH = 4096  # rows


@dataclass(frozen=True, eq=False)
class Style:
    habits: tuple[str, ...]  # such as the use of the "ends"
    extremities: dict[int, Floats]  # (levels, habits) u_i, for each item in ascending order
    leanings: Floats  # (classes, habits) z
    log_weights: Floats  # (classes,) h

    def of_item(self, item: int, codes: Codes) -> Floats:
        """(rows, habits) u. A missing answer gets 0, which is the mean."""
        table = np.vstack([self.extremities[item], np.zeros(len(self.habits))])
        return table.take(codes[item], axis=0, mode="clip")

    def totals(self, codes: Codes) -> Floats:
        """(rows, habits) T."""
        totals = np.zeros((codes.shape[1], len(self.habits)))
        for item in self.extremities:
            totals += self.of_item(item, codes)
        return totals

    def class_logits(self, totals: Floats) -> Floats:
        """(rows, classes)"""
        return self.log_weights + totals @ self.leanings.T

    def energy(self, codes: Codes) -> Floats:
        """(rows,)"""
        totals = self.totals(codes)
        parts = np.array_split(totals, len(totals) // _STRETCH + 1)
        energy = np.concatenate([logsumexp(self.class_logits(own), axis=1) for own in parts])
        for item in self.extremities:
            energy -= (self.of_item(item, codes) ** 2).sum(axis=1) / 2
        return energy

    def logits(self, item: int, codes: Codes) -> Floats:
        """(rows, levels) the term's part in one item's conditional distribution."""
        by_class = self.class_logits(self.totals(codes) - self.of_item(item, codes))
        chances = np.exp(by_class - by_class.max(axis=1, keepdims=True))
        table = self._item_table(item)
        tops = table.max(axis=1)
        return np.log(chances @ np.exp(table.T - tops) + 1e-300) + tops

    def hidden_tables(self, hidden: int, terms: Tables) -> Tables:
        """The term as tables with the class, which is the variable numbered `hidden`.

        Each item's table is normalized against its own among `terms`, and the class's makes up
        for that. So the last is the classes' distribution were there no other links.
        """
        tables: Tables = {}
        prior = self.log_weights
        for item in self.extremities:
            table = self._item_table(item)
            log_shares = terms[item,] - np.logaddexp.reduce(terms[item,])
            normalizer = np.logaddexp.reduce(table + log_shares[:, None])
            tables[item, hidden] = table - normalizer
            prior = prior + normalizer
        return tables | {(hidden,): prior}

    def _item_table(self, item: int) -> Floats:
        """(levels, classes) z . u - |u|^2 / 2."""
        extremity = self.extremities[item]
        return extremity @ self.leanings.T - (extremity**2).sum(axis=1, keepdims=True) / 2
