"""Plan one variable's search, run the kernel, and read what it found."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dygraph.data.coded import Coded
from dygraph.refine.evidence import Evidence, EvidenceByNeighbour
from dygraph.refine.logit._patterns import TargetFields
from dygraph.refine.logit._terms import pack, unpack
from dygraph.refine.model import Model, Term, main_effects, neighbours_in
from dygraph.refine.scope.eligibility import too_sparse
from dygraph.refine.scope.start import Scope
from dygraph.refine.stepwise._search import Plan, search_model
from dygraph.refine.tuning import MAX_START, THOROUGH, Effort

_NOBODY = np.zeros(0, np.bool_)


def select_model(
    cost: float, effort: Effort, data: Coded, scope: Scope
) -> tuple[Model, EvidenceByNeighbour]:
    """`cost` is the log prior odds against each neighbour."""
    target = scope.target
    required = np.flatnonzero(scope.required).tolist()
    allowed = scope.allowed & ~too_sparse(data, target) | scope.required
    merged = scope.start & allowed
    start = np.flatnonzero(merged).tolist()
    features = 1 + sum(data.size_list[variable] - 1 for variable in start)
    parameters = features * (data.size_list[target] - 1)
    modest = parameters <= MAX_START and len(start) <= effort.neighbours
    model = main_effects(data, target, start if modest else required)
    proposals = [pack(own) for own in scope.products if allowed[list(own)].all()]
    plan = _plan(model, [(variable, (variable,)) for variable in required])._replace(
        cost=cost,
        proposals=np.array(proposals, np.int64),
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
    _, tested = _run(data, target, _plan(model, trials), THOROUGH._replace(rounds=0))
    return tested


def _plan(model: Model, trials: list[tuple[int, Term]]) -> Plan:
    """To fit `model` and test the `trials`, with no search."""
    packed = np.array([(variable, pack(term)) for variable, term in trials], np.int64)
    return Plan(
        terms=np.array(list(map(pack, model)), np.int64),
        sds=np.array(list(model.values())),
        cost=0.0,
        proposals=np.zeros(0, np.int64),
        favoured=_NOBODY,
        allowed=_NOBODY,
        required=_NOBODY,
        trials=packed.reshape(-1, 2),
    )


def target_fields(data: Coded, target: int) -> TargetFields:
    modal = int(data.margins[target].argmax())
    return target, modal, data.codes, data.rows, data.weights, data.sizes, data.gaps


def _run(data: Coded, target: int, plan: Plan, effort: Effort) -> tuple[Model, EvidenceByNeighbour]:
    """A variable with several trials keeps the best."""
    terms, sds, _, tests = search_model(target_fields(data, target), plan, effort)
    model = dict(zip(map(unpack, terms.tolist()), sds.tolist(), strict=True))
    variables = (neighbours_in(model) if effort.rounds else []) + plan.trials[:, 0].tolist()
    tested: EvidenceByNeighbour = dict.fromkeys(variables)
    for variable, (log_bf, gained, ratios, rows) in zip(variables, tests.tolist(), strict=True):
        earlier = tested[variable]
        if rows and (earlier is None or log_bf > earlier.log_bf):
            ratio = _in_users_order(data, target, variable, ratios / rows)
            tested[variable] = Evidence(log_bf, max(gained, 0.0) / rows, ratio, rows)
    return model, tested


def _in_users_order(data: Coded, first: int, second: int, log_odds_ratio: float) -> float | None:
    """Of a binary pair, for each one's second label against its first."""
    if data.size_list[first] != 2 or data.size_list[second] != 2:
        return None
    return log_odds_ratio if data.ranks[first][0] == data.ranks[second][0] else -log_odds_ratio
