"""Search forward and backward over the terms of one variable's conditional distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.coded import Coded
from dygraph.refine._search import Plan, search_model
from dygraph.refine._terms import Term, pack, unpack
from dygraph.refine.eligibility import too_sparse
from dygraph.refine.evidence import Evidence
from dygraph.refine.model import Model, main_effects, neighbours_in
from dygraph.refine.tuning import MAX_START, THOROUGH, Effort

EvidenceByNeighbour = dict[int, Evidence | None]  # None where a model is too large or has no rows

_NOBODY = np.zeros(0, np.bool_)


class Scope(NamedTuple):
    """Which variables a target's search starts with, must keep and may use."""

    target: int
    start: Array
    required: Array
    allowed: Array
    products: list[Term]  # proposed by the tables of three variables


def select_model(
    cost: float, effort: Effort, data: Coded, scope: Scope
) -> tuple[Model, EvidenceByNeighbour]:
    """`cost` is the log prior odds against each neighbour."""
    target, required = scope.target, np.flatnonzero(scope.required).tolist()
    allowed = scope.allowed & ~too_sparse(data, target) | scope.required
    start = np.flatnonzero(merged := scope.start & allowed).tolist()
    features = 1 + sum(data.size_list[variable] - 1 for variable in start)
    modest = (
        features * (data.size_list[target] - 1) <= MAX_START and len(start) <= effort.neighbours
    )
    plan = _plan(
        main_effects(data, target, start if modest else required), [(v, (v,)) for v in required]
    )
    plan = plan._replace(
        cost=cost,
        proposals=np.array(
            [pack(own) for own in scope.products if allowed[list(own)].all()], np.int64
        ),
        favoured=merged if effort.complete and not modest else _NOBODY,
        allowed=allowed,
        required=scope.required.copy(),
    )
    return _run(data, target, plan, effort)


def edge_evidence(
    data: Coded, target: int, model: Model, products: Mapping[int, list[Term]]
) -> EvidenceByNeighbour:
    """Compare the model with and without each variable that is a key of `products`.

    One that is no neighbour is tried alone, and in each of its products with neighbours.
    """
    known = set(neighbours_in(model))
    trials = [
        (variable, term)
        for variable, own in products.items()
        for term in [(variable,), *own]
        if known >= set(term) - {variable}
    ]
    return _run(data, target, _plan(model, trials), THOROUGH._replace(rounds=0))[1]


def _plan(model: Model, trials: list[tuple[int, Term]]) -> Plan:
    terms, sds = np.array(list(map(pack, model)), np.int64), np.array(list(model.values()))
    packed = np.array([(variable, pack(term)) for variable, term in trials], np.int64)
    return Plan(terms, sds, 0.0, terms[:0], _NOBODY, _NOBODY, _NOBODY, packed.reshape(-1, 2))


def target_fields(data: Coded, target: int) -> tuple[int, int, Array, Array, Array, Array, Array]:
    modal = int(data.margins[target].argmax())
    return target, modal, data.codes, data.rows, data.weights, data.sizes, data.gaps


def _run(data: Coded, target: int, plan: Plan, effort: Effort) -> tuple[Model, EvidenceByNeighbour]:
    terms, sds, _, tests = search_model(target_fields(data, target), plan, effort)
    model = dict(zip(map(unpack, terms.tolist()), sds.tolist(), strict=True))
    variables = (neighbours_in(model) if effort.rounds else []) + plan.trials[:, 0].tolist()
    tested: EvidenceByNeighbour = dict.fromkeys(variables)
    for variable, (log_bf, gained, ratios, rows) in zip(variables, tests.tolist(), strict=True):
        if rows and ((other := tested[variable]) is None or log_bf > other.log_bf):
            ratio = None
            if (
                data.size_list[target] == data.size_list[variable] == 2
            ):  # second level against first
                ratio = (
                    ratios / rows * (1 if data.ranks[target][0] == data.ranks[variable][0] else -1)
                )
            tested[variable] = Evidence(log_bf, max(gained, 0.0) / rows, ratio, rows)
    return model, tested
