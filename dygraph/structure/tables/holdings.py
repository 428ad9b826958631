"""Which tables the joint model holds, and so which pairs are left to shared blocks.

A pair's table stands in the conditionals of both its ends. A variable that has no room for all of
its tables is crowded, as a hub often is. It keeps those that fit, and shares no block with any
other variable, so that nothing is ever decided by what its conditional lacks.

A table takes the place of its pair's shared blocks, unless one end is a long scale. Such a table
has few people in each cell, and alone it would shrink far toward independence. So the pair keeps
its trend and curves, and the table only refines them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Flags
from dygraph.model.pseudo_likelihood.holding import Conditional
from dygraph.model.pseudo_likelihood.joint import Needs, counted_rows
from dygraph.model.random_effects.fit import Table
from dygraph.model.random_effects.patterns import Term
from dygraph.structure.tables.links import Refuted, TableLinks
from dygraph.structure.tables.search import Model, work
from dygraph.structure.tables.tuning import CROWDED_WORK, GIANT_LEVELS, GIANT_WORK


class Holdings(NamedTuple):
    pairs: Flags  # (variables, variables) those that have a table
    models: dict[int, Model]  # of the variables that hold any
    of_giant: dict[int, Model]  # these decide nothing, so they are fitted only once, at the end
    crowded: Flags  # (variables,)
    refuted: Refuted
    starts: dict[int, Mapping[Term, Table | None]]  # the search's fits, to go on from
    long_scales: Flags  # (variables,)

    @property
    def displacing(self) -> Flags:
        """Of the `pairs`, those whose tables stand in place of shared blocks."""
        smooth = self.long_scales | self.long_scales[:, None]
        return self.pairs & (~smooth | self.crowded | self.crowded[:, None])

    @property
    def unrefined(self) -> dict[int, Model]:
        """The `models` without the tables that refine blocks, which must be fitted before them."""
        displacing = self.displacing
        kept = {
            variable: frozenset(term for term in model if displacing[variable, term].all())
            for variable, model in self.models.items()
        }
        return {variable: model for variable, model in kept.items() if model}

    def free(self, allowed: Flags) -> Flags:
        """Of the `allowed` pairs, those that may share blocks."""
        return allowed & ~self.displacing & ~self.crowded & ~self.crowded[:, None]

    def candidates(self, allowed: Flags) -> Flags:
        """Those that may be in a shared block. If they have a table, it must be a product."""
        return allowed & ~self.refuted.by_both & ~self.crowded & ~self.crowded[:, None]


def find_giant(data: Coded) -> int | None:
    """The variable whose conditional would cost about as much as all the others, such as a country.

    It is crowded from the start and never searched, so its links are weighed from their other ends.
    An ordered variable is none, since its links are mostly trends, which both ends must share.
    """
    largest = int(np.argmax(data.sizes))
    levels = int(data.sizes[largest])
    is_costly = levels * len(data.weights) > GIANT_WORK and 2 * levels > data.sizes.sum() - levels
    is_giant = is_costly and levels > GIANT_LEVELS and data.names[largest] not in data.orders
    return largest if is_giant else None


def holdings(
    data: Coded, needs: Needs, long_scales: Flags, links: TableLinks, pairs: Flags
) -> Holdings:
    """For the marked `pairs`, with the products among them that `links` has found."""
    models: dict[int, Model] = {}
    of_giant: dict[int, Model] = {}
    giant = find_giant(data)
    crowded = np.arange(links.variables) == giant
    crowded[links.incomplete] = True
    for variable in np.flatnonzero(pairs.max(axis=0)).tolist():
        end = links.ends.get(variable)
        found = frozenset(
            term for term in (end.model if end else ()) if pairs[variable, term].all()
        )
        others = np.flatnonzero(pairs[variable]).tolist()
        model = found | {(other,) for other in others}

        rows = counted_rows(data.codes, needs, variable)
        target = Conditional(variable, rows, None).target(data)
        if crowded[variable] or work(target, model) > 2:
            crowded[variable] = True
            model = frozenset()
            for other in sorted(others, key=lambda other: -links.log_odds(variable, other)):
                if work(target, model | {(other,)}) > CROWDED_WORK:
                    break
                model |= {(other,)}
        (models if variable != giant else of_giant)[variable] = model
    starts = {variable: end.tables for variable, end in links.ends.items()}
    return Holdings(pairs, models, of_giant, crowded, links.refuted, starts, long_scales)
