"""Search every variable's neighbourhood, then decide each edge from both of its ends."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dygraph._runtime.types import Array
from dygraph._runtime.workers import Workers
from dygraph.data.coded import Coded
from dygraph.refine.eligibility import find_originals, too_sparse
from dygraph.refine.evidence import Evidence, both_ends, mirrored, weigh
from dygraph.refine.model import (
    Model,
    Term,
    Terms,
    hierarchy,
    neighbours_in,
    widths,
    with_scales,
    within_limit,
    without,
)
from dygraph.refine.stepwise import Stepwise
from dygraph.refine.thresholds import edge_thresholds
from dygraph.search.merge import Constraints

_MAX_START = 32  # parameters; a larger merged neighbourhood is cheaper to build up than to prune
_SMALL_WORK = 200_000  # rows times variables, below which threads only wait for the GIL

_Heard = dict[int, Evidence | None]


@dataclass(frozen=True, eq=False)
class Refinement:
    adjacency: Array
    thresholds: Array
    models: list[Model]
    heard: list[_Heard]  # what each variable's model says of the others that were weighed
    originals: Array  # for each variable, itself or the one that it is a copy of

    def evidence(self, data: Coded, first: int, second: int) -> Evidence:
        """Of any pair; one that neither end proposed is weighed now."""
        if second in self.heard[first]:
            return both_ends([self.heard[first][second], self.heard[second][first]])
        ends = ((first, second), (second, first))
        return both_ends([_answer(data, (a, self.models[a], {b: []}))[b] for a, b in ends])


def refine_graph(
    workers: Workers, merged: Array, constraints: Constraints, penalty: float
) -> Refinement:
    data, variables = workers.shared, len(merged)
    run = functools.partial(workers.map, small=data.codes.size < _SMALL_WORK)
    originals = find_originals(data, constraints)

    cost = max(math.log(variables) / 2 + min(penalty, 0.0), 0.0)
    starts = ((_start(target, merged, constraints, originals), 1) for target in range(variables))
    found = list(run(functools.partial(_search, cost), starts, total=variables, unit="variables"))
    models, heard = [model for model, _ in found], [said for _, said in found]

    def consult(function: Any, asked: dict[int, Any], unit: str) -> None:
        tasks = (((target, models[target], own), 1) for target, own in asked.items())
        answers = list(run(function, tasks, total=len(asked), unit=unit))
        for target, said in zip(asked, answers, strict=True):
            heard[target] |= said

    consult(_answer, _claims(models, heard), "second opinions")
    log_bf = _log_bayes_factors(heard)
    thresholds = edge_thresholds(log_bf, math.log(variables) / 2) + penalty
    consult(
        _reweigh,
        _doubts(models, heard, thresholds, constraints.apply(log_bf > thresholds)),
        "doubts",
    )
    adjacency = constraints.apply(_log_bayes_factors(heard) > thresholds)
    return Refinement(adjacency, thresholds, models, heard, originals)


def _start(
    target: int, merged: Array, constraints: Constraints, originals: Array
) -> tuple[int, Array, Array, Array]:
    """A copy has its original as only neighbour, and is no other variable's."""
    places = np.arange(len(merged))
    if originals[target] != target:
        allowed = linked = places == originals[target]
    else:
        allowed = (originals == places) & (places != target) & ~constraints.forbidden[target]
        linked = np.isin(places, originals[merged[originals == target].any(axis=0)])
    return target, linked, constraints.required[target], allowed


def _search(
    cost: float, data: Coded, task: tuple[int, Array, Array, Array]
) -> tuple[Model, _Heard]:
    target, merged, required, allowed = task
    needed = np.flatnonzero(required).tolist()
    allowed = allowed & ~too_sparse(data, target) | required
    start = hierarchy((variable,) for variable in np.flatnonzero(merged & allowed).tolist())
    modest = sum(widths(data, start)) * (data.size_list[target] - 1) <= _MAX_START
    terms = start if modest else affordable_start(data, target, needed)
    search = Stepwise(data, target, with_scales(terms, {}), cost)
    if not modest:
        search.forward(search.candidates(merged & allowed))
    search.climb(allowed, needed)
    weighed = dict.fromkeys([*search.neighbours, *needed])
    return search.fit.model, {variable: weigh(search, variable) for variable in weighed}


def _claims(models: list[Model], heard: list[_Heard]) -> dict[int, dict[int, list[Term]]]:
    """For each variable, those that took it as a neighbour without its taking them."""
    claims: dict[int, dict[int, list[Term]]] = {}
    for owner, said in enumerate(heard):
        for target in said:
            if owner not in heard[target]:
                claims.setdefault(target, {})[owner] = mirrored(models[owner], owner, target)
    return claims


def _log_bayes_factors(heard: list[_Heard]) -> Array:
    log_bf = np.full((len(heard), len(heard)), -np.inf)
    for first, said in enumerate(heard):
        for second, own in said.items():
            if (evidence := both_ends([own, heard[second][first]])).rows:
                log_bf[first, second] = evidence.log_bf
    return log_bf


def _doubts(
    models: list[Model], heard: list[_Heard], thresholds: Array, adjacency: Array
) -> dict[int, dict[int, tuple[Evidence | None, float]]]:
    """The models that lose several neighbours, with the other end's word and the bar for each."""
    doubts = {}
    for target, model in enumerate(models):
        cut = [other for other in neighbours_in(tuple(model)) if not adjacency[target, other]]
        if len(cut) > 1:
            doubts[target] = {at: (heard[at][target], thresholds[target, at]) for at in cut}
    return doubts


def _reweigh(
    data: Coded, task: tuple[int, Model, dict[int, tuple[Evidence | None, float]]]
) -> _Heard:
    """Cut neighbours one at a time, since each may look useless only because of another."""
    target, model, doubted = task
    left = dict(doubted)
    while left:
        search = Stepwise(data, target, model, None)
        said = {variable: weigh(search, variable) for variable in left}
        margins = {v: both_ends([said[v], other]).log_bf - bar for v, (other, bar) in left.items()}
        weakest = min(margins, key=margins.__getitem__)
        if margins[weakest] > 0:
            return said
        del left[weakest]
        model = with_scales(without(tuple(model), (weakest,)), model)
    return {}


def affordable_start(data: Coded, target: int, variables: list[int]) -> Terms:
    terms: Terms = ((),)
    for variable in variables:
        if within_limit(data, target, (*terms, (variable,))):
            terms += ((variable,),)
    return terms


def _answer(data: Coded, task: tuple[int, Model, dict[int, list[Term]]]) -> _Heard:
    target, model, asked = task
    search = Stepwise(data, target, model, None)
    return {variable: weigh(search, variable, products) for variable, products in asked.items()}
