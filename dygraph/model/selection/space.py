"""The models that may be chosen.

A model is the set of all its terms, main effects included. A graphical model has every complete
set of its graph as a term, and a decomposable one is graphical with a chordal graph.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from dygraph.model.potentials import Term, subterms

Model = frozenset[Term]
KINDS = ("hierarchical", "graphical", "decomposable")


class Move(NamedTuple):
    """To a neighbouring model, which has these terms too, or lacks them."""

    terms: Model
    adds: bool


@lru_cache(2**16)
def faces(term: Term) -> Model:
    """The parts that lack one variable."""
    return frozenset(combinations(term, len(term) - 1))


def generators_of(model: Model) -> list[Term]:
    return sorted(model.difference(*map(faces, model)))


def separators_of(generators: Iterable[Term]) -> list[Term] | None:
    """What each generator shares with earlier ones in a perfect order; None if there is none.

    There is one exactly if the model is decomposable. This is Tarjan and Yannakakis's search.
    """
    left = [set(generator) for generator in generators]
    earlier: list[set[int]] = []
    seen: set[int] = set()
    separators = []
    while left:
        generator = max(left, key=lambda members: len(members & seen))
        left.remove(generator)
        shared = generator & seen
        if shared and not any(shared <= other for other in earlier):
            return None
        separators.append(tuple(sorted(shared)))
        earlier.append(generator)
        seen |= generator
    return separators[1:]


@dataclass(frozen=True)
class Space:
    variables: int
    kind: str  # one of `KINDS`
    required: Model  # with all their parts, and the main effects
    forbidden: Model

    def holds(self, model: Model) -> bool:
        if not self.required <= model or model & self.forbidden:
            return False
        if self.kind == "hierarchical":
            return True
        if self.kind == "graphical":
            return all(len(term) == 2 for term in self._next_terms(model))
        return separators_of(generators_of(model)) is not None

    def every_model(self) -> list[Model]:
        """There are 6,894 hierarchical models of five variables, and 7,785,062 of six."""
        models: list[Model] = [frozenset((variable,) for variable in range(self.variables))]
        for term in subterms([tuple(range(self.variables))])[self.variables :]:
            parts = faces(term)
            models += [model | {term} for model in models if parts <= model]
        return [model for model in models if self.holds(model)]

    def moves(self, model: Model) -> list[Move]:
        """A hierarchical model gains or loses a term, and the others an edge."""
        if self.kind == "hierarchical":
            added = [Move(frozenset([term]), True) for term in self._next_terms(model)]
            dropped = [Move(frozenset([term]), False) for term in generators_of(model)]
            moves = added + dropped
        else:
            moves = [self.toggle(model, edge) for edge in combinations(range(self.variables), 2)]
        barred = {True: self.forbidden, False: self.required}
        moves = [move for move in moves if not move.terms & barred[move.adds]]
        if self.kind == "decomposable":
            return [move for move in moves if self.holds(model ^ move.terms)]
        return moves

    def toggle(self, model: Model, edge: Term) -> Move:
        """Of a graphical model's edge, with every complete set that holds it."""
        first, second = edge
        common = [
            other
            for other in range(self.variables)
            if _pair(first, other) in model and _pair(second, other) in model
        ]
        beside: list[Term] = [()]
        for other in common:
            beside += [(*rest, other) for rest in beside if (*rest, other) in model]
        return Move(frozenset(tuple(sorted((*rest, *edge))) for rest in beside), edge not in model)

    def _next_terms(self, model: Model) -> list[Term]:
        """Those that the model lacks, though it has all their parts."""
        larger = ((*term, other) for term in model for other in range(term[-1] + 1, self.variables))
        return sorted(term for term in larger if term not in model and faces(term) <= model)


def _pair(one: int, other: int) -> Term:
    return (one, other) if one < other else (other, one)
