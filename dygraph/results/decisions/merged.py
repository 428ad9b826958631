"""The paper's decision, by merging the tables' edges; and what any decision can be asked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers, serial_blas
from dygraph.core.types import Array, Flags, Floats
from dygraph.model.blocks import NONLINEAR_BY_NONLINEAR, TREND, Block, table_blocks
from dygraph.model.contrasts import Contrasts
from dygraph.model.fitting import fit_joint
from dygraph.model.pseudo_likelihood.joint import Joint, Needs
from dygraph.model.pseudo_likelihood.newton import RIDGE_SD
from dygraph.results.sizes.draws import Draws
from dygraph.structure.scores import learn_contrasts
from dygraph.structure.settings import Settings
from dygraph.structure.spike_slab.tuning import MAX_SLOTS
from dygraph.structure.stepwise.scope import Sources, find_sources

_TOLERANCE = 0.05  # of a fit for shares
_ROOM = 5 * MAX_SLOTS  # a variable's parameters in whole tables; its further edges get a trend


class Grounds(NamedTuple):
    """Why a pair is, or is not, joined."""

    sentences: list[str]
    log_bayes_factor: float | None = None
    threshold: float | None = None
    probability: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """A graph without further evidence. Variables are numbered as in `data`."""

    data: Coded
    settings: Settings
    adjacency: Flags  # (variables, variables)

    @property
    def sources(self) -> Sources:
        """Of the derived variables, which are joined to those alone."""
        return {}

    @property
    def needs(self) -> Needs:
        """For each variable, the neighbours without which a row does not enter its conditional."""
        return {}

    @property
    def fitted(self) -> Joint | None:
        """The model that decided, if one model did."""
        return None

    def edge_columns(self, a: int, b: int) -> dict[str, Any]:
        """An edge's values in the table of edges."""
        return {}

    def grounds(self, a: int, b: int) -> Grounds:
        return Grounds([f"Without refinement, the merge rule {self.settings.merge!r} decides."])

    def scores_of(self, variable: int) -> tuple[Floats, bool] | None:
        """Its levels' scores by code, and whether they run from low to high."""
        return None

    def probabilities_of(self, variable: int) -> Floats:
        """(variables,) of its being joined to each."""
        return self.adjacency[variable].astype(float)

    def pair_matrices(self) -> dict[str, Array]:
        """The verdict, and any association and its error. Each is (variables, variables)."""
        shape = self.adjacency.shape
        return {"verdict": np.zeros(shape, np.int8), "association": np.full(shape, np.nan)}

    def node_columns(self, workers: Workers[Coded]) -> dict[str, Floats]:
        """Each is (variables,)."""
        return {}

    @property
    def draws(self) -> Draws | None:
        """Of the links' sizes, from their posterior."""
        return None

    def info(self) -> dict[str, object]:
        """What it adds to a result's `info`."""
        return {}

    def link_model(self) -> Joint:
        """The fit that shares come from. Derived variables stay out of it."""
        contrasts, found = self.found_terms()
        variances = {
            block: variance
            for block, variance in found.items()
            if self.derived_variables.keys().isdisjoint(block.variables)
        }
        with serial_blas(), Workers(self.data, 1, False) as workers:
            return fit_joint(workers, contrasts, variances, _TOLERANCE, self.needs, self.fitted)

    @cached_property
    def derived_variables(self) -> Sources:
        """Whether or not the decision heeded them."""
        return find_sources(self.data, self.settings.constraints(self.data.position))

    def thirds(self, a: int, b: int) -> list[int]:
        """The variables that a link varies with."""
        return sorted(self._thirds.get(frozenset((a, b)), ()))

    def terms(self) -> set[tuple[int, ...]]:
        """The edges, and the products of three variables."""
        edges = {(a, b) for a, b in np.argwhere(np.triu(self.adjacency)).tolist()}
        return edges | self._products

    @cached_property
    def _products(self) -> set[tuple[int, ...]]:
        return {block.variables for block in self._known_terms()[1] if len(block.variables) == 3}

    @cached_property
    def _thirds(self) -> dict[frozenset[int], set[int]]:
        thirds: dict[frozenset[int], set[int]] = {}
        for term in self._products:
            for third in term:
                thirds.setdefault(frozenset(term) - {third}, set()).add(third)
        return thirds

    def found_terms(self) -> tuple[Contrasts, dict[Block, float]]:
        """The blocks of a model for the graph, each with the prior variance of its parameters."""
        contrasts, variances = self._known_terms()
        edges = [(a, b) for a, b in np.argwhere(np.triu(self.adjacency)).tolist()]
        others = [edge for edge in edges if not self._describes(edge, variances)]
        variances |= dict.fromkeys(_whole_tables(contrasts, others), RIDGE_SD**2)
        # The selection leaves out a scale's rough contrasts, but a whole table needs them.
        in_whole_tables = [
            variable
            for block in variances
            if block.part == NONLINEAR_BY_NONLINEAR
            for variable in block.variables
        ]
        used = contrasts.used.copy()
        used[in_whole_tables] = contrasts.counts[in_whole_tables]
        styles = tuple(self.fitted.layout.controls.styles) if self.fitted else ()
        return replace(contrasts, used=used, styles=styles), variances

    def _known_terms(self) -> tuple[Contrasts, dict[Block, float]]:
        linked = self.adjacency.max(axis=0)
        return learn_contrasts(self.data, linked, self.settings.style), {}

    def _describes(self, edge: tuple[int, int], variances: dict[Block, float]) -> bool:
        """Whether the known terms say all that there is to say of an edge."""
        return False


def _whole_tables(contrasts: Contrasts, edges: list[tuple[int, int]]) -> list[Block]:
    room = np.full(len(contrasts.tables), _ROOM)
    blocks = []
    for a, b in edges:
        room[[a, b]] -= contrasts.used[a] * contrasts.used[b]
        fits = room[[a, b]].min() >= 0
        blocks += table_blocks(contrasts, a, b) if fits else [Block((a, b), TREND)]
    return blocks
