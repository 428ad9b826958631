"""Response style in a fitted network: one term that joins all rating items.

Item i has an extremity u_i for each of its levels, with an entry for each style. People fall into
latent classes k, of location z_k and log weight h_k. With T the total of u over a row's answers,
the row's log potential gains

    log sum_k exp(h_k + z_k . T)  -  sum_i |u_i|^2 / 2

For a standard normal latent trait that is sum_(i<j) u_i . u_j, the term that the selection holds
fixed. It fits each conditional well. But as a joint distribution it tips over, into people who give
nothing but extreme answers. So the classes start as a normal on a grid, and their weights are then
fitted.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from dygraph.core.coded import Coded
from dygraph.core.types import Codes, Floats
from dygraph.model.potentials import Tables
from dygraph.model.pseudo_likelihood.style import FittedStyle

_CHUNK = 4096  # rows

_SPACING = 1.5  # of the grid; given a row, z has a standard deviation of 1, so little is lost
_MOST_CLASSES = 100
_GAIN = 0.5
_NEGLIGIBLE = 1e-4  # a share of the rows


@dataclass(frozen=True, eq=False)
class LatentStyle:
    styles: tuple[str, ...]  # such as the use of the "ends"
    extremities: dict[int, Floats]  # (levels, styles) u_i, for each item in ascending order
    locations: Floats  # (classes, styles) z
    log_weights: Floats  # (classes,) h

    def of_item(self, item: int, codes: Codes) -> Floats:
        """(rows, styles) u. A missing answer gets 0, which is the mean."""
        table = np.vstack([self.extremities[item], np.zeros(len(self.styles))])
        return table.take(codes[item], axis=0, mode="clip")

    def totals(self, codes: Codes) -> Floats:
        """(rows, styles) T."""
        totals = np.zeros((codes.shape[1], len(self.styles)))
        for item in self.extremities:
            totals += self.of_item(item, codes)
        return totals

    def class_logits(self, totals: Floats) -> Floats:
        """(rows, classes)"""
        return self.log_weights + totals @ self.locations.T

    def energy(self, codes: Codes) -> Floats:
        """(rows,)"""
        totals = self.totals(codes)
        parts = np.array_split(totals, len(totals) // _CHUNK + 1)
        energy = np.concatenate([logsumexp(self.class_logits(part), axis=1) for part in parts])
        for item in self.extremities:
            energy -= (self.of_item(item, codes) ** 2).sum(axis=1) / 2
        return energy

    def logits(self, item: int, codes: Codes) -> Floats:
        """(rows, levels) the term's part in one item's conditional distribution."""
        by_class = self.class_logits(self.totals(codes) - self.of_item(item, codes))
        probabilities = np.exp(by_class - by_class.max(axis=1, keepdims=True))
        table = self._item_table(item)
        tops = table.max(axis=1)
        return np.log(probabilities @ np.exp(table.T - tops) + 1e-300) + tops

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
        return extremity @ self.locations.T - (extremity**2).sum(axis=1, keepdims=True) / 2


def normal_style(
    data: Coded, fitted: Sequence[FittedStyle], rows: Codes, rng: np.random.Generator
) -> LatentStyle:
    """Given a row, z is normal about T. The classes are the grid's cells where draws of it fall."""
    items = sorted({variable for style in fitted for variable in style.style.items})
    extremities: dict[int, Floats] = {
        variable: np.zeros((data.sizes[variable], len(fitted))) for variable in items
    }
    for column, style in enumerate(fitted):
        for variable, table in zip(style.style.items, style.style.tables, strict=True):
            extremities[variable][:, column] = np.sqrt(style.coefficient) * table
    names = tuple(style.style.name for style in fitted)
    neutral = LatentStyle(names, extremities, np.zeros((1, len(names))), np.zeros(1))
    drawn = rng.normal(neutral.totals(rows))
    spacing = _SPACING
    while len(cells := np.unique(np.round(drawn / spacing), axis=0)) > _MOST_CLASSES:
        spacing *= 1.2
    locations = spacing * cells
    return replace(neutral, locations=locations, log_weights=-(locations**2).sum(axis=1) / 2)


def reweighted(style: LatentStyle, observed: Floats, drawn: Floats) -> LatentStyle:
    """A step of proportional fitting, from T in the data's rows and in the model's."""

    def log_shares(totals: Floats) -> Floats:
        return np.log(softmax(style.class_logits(totals), axis=1).mean(axis=0) + _NEGLIGIBLE)

    log_weights = style.log_weights + _GAIN * (log_shares(observed) - log_shares(drawn))
    return replace(style, log_weights=log_weights - logsumexp(log_weights))
