"""Search every variable's neighbourhood, then decide each edge from both of its ends."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from dygraph._parallel import Workers
from dygraph._typing import Array
from dygraph.data.coded import Coded
from dygraph.merge import Constraints
from dygraph.refine.evidence import Evidence, both_ends, mirrored, weigh
from dygraph.refine.model import Model, Term, Terms, hierarchy, widths, with_scales, within_limit
from dygraph.refine.stepwise import Stepwise
from dygraph.refine.thresholds import edge_thresholds

_MAX_START = 32  # parameters; a larger merged neighbourhood is cheaper to build up than to prune
_SMALL_WORK = 200_000  # rows times variables, below which threads only wait for the GIL

_Heard = dict[int, Evidence | None]


@dataclass(frozen=True, eq=False)
class Refinement:
    adjacency: Array
    thresholds: Array
    models: list[Model]
    heard: list[_Heard]  # what each variable's model says of the others that were weighed

    def evidence(self, data: Coded, first: int, second: int) -> Evidence:
        """Of any pair; one that neither end proposed is weighed now."""
        if second in self.heard[first]:
            return both_ends([self.heard[first][second], self.heard[second][first]])
        ends = ((first, second), (second, first))
        return both_ends([_answer(data, (a, self.models[a], {b: []}))[b] for a, b in ends])


def refine_graph(
    workers: Workers, merged: Array, constraints: Constraints, penalty: float
) -> Refinement:
    variables = len(merged)
    cost = max(math.log(variables) / 2 + min(penalty, 0.0), 0.0)
    run = functools.partial(workers.map, small=workers.shared.codes.size < _SMALL_WORK)
    starts = (
        ((at, merged[at], constraints.required[at], constraints.forbidden[at]), 1)
        for at in range(variables)
    )
    found = list(run(functools.partial(_search, cost), starts, total=variables, unit="variables"))
    models, heard = [model for model, _ in found], [said for _, said in found]

    claims: dict[int, dict[int, list[Term]]] = {}
    for owner, said in enumerate(heard):
        for target in said:
            if owner not in heard[target]:
                claims.setdefault(target, {})[owner] = mirrored(models[owner], owner, target)
    questions = (((target, models[target], asked), 1) for target, asked in claims.items())
    answers = list(run(_answer, questions, total=len(claims), unit="second opinions"))
    for target, said in zip(claims, answers, strict=True):
        heard[target] |= said

    log_bf = np.full(merged.shape, -np.inf)
    for first, said in enumerate(heard):
        for second in said:
            log_bf[first, second] = both_ends([said[second], heard[second][first]]).log_bf
    thresholds = edge_thresholds(log_bf, math.log(variables) / 2) + penalty
    return Refinement(constraints.apply(log_bf > thresholds), thresholds, models, heard)


def _search(
    cost: float, data: Coded, task: tuple[int, Array, Array, Array]
) -> tuple[Model, _Heard]:
    target, merged, required, forbidden = task
    needed = np.flatnonzero(required).tolist()
    start = hierarchy((variable,) for variable in np.flatnonzero(merged).tolist())
    modest = sum(widths(data, start)) * (data.size_list[target] - 1) <= _MAX_START
    terms = start if modest else affordable_start(data, target, needed)
    search = Stepwise(data, target, with_scales(terms, {}), cost)
    if not modest:
        search.forward(search.candidates(merged))
    search.climb(~forbidden & (np.arange(len(merged)) != target), needed)
    weighed = dict.fromkeys([*search.neighbours, *needed])
    return search.fit.model, {variable: weigh(search, variable) for variable in weighed}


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
