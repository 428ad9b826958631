"""Plan one variable's search, run the kernel, and read what it found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from dygraph.core.coded import Coded, whole_lanes
from dygraph.core.types import Flags
from dygraph.marginal.subsets import with_grouped_levels
from dygraph.structure.stepwise._fit import TargetFields
from dygraph.structure.stepwise._search import Plan, search_model
from dygraph.structure.stepwise._terms import pack, unpack
from dygraph.structure.stepwise.models import (
    Evidence,
    EvidenceByNeighbour,
    Model,
    Term,
    main_effects,
    neighbours_in,
    renumbered,
)
from dygraph.structure.stepwise.scope import Scope, too_sparse
from dygraph.structure.stepwise.tuning import MAX_START, ROWS_PER_CELL, THOROUGH, Effort

_NOBODY = np.zeros(0, np.bool_)


def select_model(
    cost: float, effort: Effort, given: Coded, scope: Scope
) -> tuple[Model, EvidenceByNeighbour]:
    """`cost` is the log prior odds against each neighbour."""
    data = given if effort.complete else with_grouped_levels(given)
    target = scope.target
    required = np.flatnonzero(scope.required).tolist()
    allowed = scope.allowed & ~too_sparse(data, target, scope.allowed) | scope.required
    merged = scope.start & allowed
    start = np.flatnonzero(merged).tolist()
    features = 1 + sum(data.size_list[variable] - 1 for variable in start)
    parameters = features * (data.size_list[target] - 1)
    modest = parameters <= MAX_START and len(start) <= effort.neighbours
    first_model = main_effects(data, target, start if modest else required)
    products = [product for product in scope.products if allowed[list(product)].all()]

    # The kernel scans every variable that it is shown, and numbers them from 0.
    shown = _worth_showing(allowed, target)
    place = {variable: at for at, variable in enumerate(shown)}
    placed = {renumbered(term, place): sd for term, sd in first_model.items()}
    plan = _plan(placed, [(place[variable], (place[variable],)) for variable in required])._replace(
        cost=cost,
        proposals=np.array([pack(renumbered(product, place)) for product in products], np.int64),
        favoured=merged[shown] if effort.complete and not modest else _NOBODY,
        allowed=allowed[shown],
        required=scope.required[shown],
    )
    cells = max(effort.cells, data.total / ROWS_PER_CELL)
    return _run(data, target, shown, plan, effort._replace(cells=cells))


def _worth_showing(allowed: Flags, target: int) -> list[int]:
    """All variables, unless so few are allowed that copying their columns pays."""
    if 2 * allowed.sum() >= len(allowed):
        return list(range(len(allowed)))
    return sorted([target, *np.flatnonzero(allowed).tolist()])


def edge_evidence(
    data: Coded, target: int, model: Model, products: Mapping[int, list[Term]]
) -> EvidenceByNeighbour:
    """Compare the model with and without each variable that is a key of `products`.

    One that is no neighbour is tried alone, and in each of its products with neighbours.
    """
    known = set(neighbours_in(model))
    trials = [
        (variable, term)
        for variable, terms in products.items()
        for term in [(variable,), *terms]
        if known >= set(term) - {variable}
    ]
    everyone = range(len(data.sizes))
    _, tested = _run(data, target, everyone, _plan(model, trials), THOROUGH._replace(rounds=0))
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


def target_fields(data: Coded, target: int, shown: Sequence[int]) -> TargetFields:
    """The fields of a `Target` that knows only the ascending variables `shown`."""
    modal = int(data.margins[target].argmax())
    if len(shown) == len(data.sizes):
        return target, modal, data.codes, data.rows, data.weights, data.sizes, data.has_missing
    codes = data.codes[shown]
    rows = np.zeros((len(data.weights), whole_lanes(len(shown))), np.uint8)
    rows[:, : len(shown)] = codes.T
    sizes = data.sizes[shown]
    return shown.index(target), modal, codes, rows, data.weights, sizes, data.has_missing[shown]


def _run(
    data: Coded, target: int, shown: Sequence[int], plan: Plan, effort: Effort
) -> tuple[Model, EvidenceByNeighbour]:
    """`plan` numbers variables by their place in `shown`. Of several trials, the best counts."""
    terms, sds, _, tests = search_model(target_fields(data, target, shown), plan, effort)
    found = [renumbered(unpack(term), shown) for term in terms.tolist()]
    model = dict(zip(found, sds.tolist(), strict=True))
    tried = [shown[at] for at in plan.trials[:, 0].tolist()]
    variables = (neighbours_in(model) if effort.rounds else []) + tried
    tested: EvidenceByNeighbour = dict.fromkeys(variables)
    for variable, (log_bf, gained, ratios, rows) in zip(variables, tests.tolist(), strict=True):
        earlier = tested[variable]
        if rows and (earlier is None or log_bf > earlier.log_bf):
            ratio = _from_low_to_high(data, target, variable, ratios / rows)
            tested[variable] = Evidence(log_bf, max(gained, 0.0) / rows, ratio, rows)
    return model, tested


def _from_low_to_high(data: Coded, first: int, second: int, log_odds_ratio: float) -> float | None:
    """Of a binary pair, for each one's high level against its low one."""
    if data.size_list[first] != 2 or data.size_list[second] != 2:
        return None
    same_way = data.low_to_high(first)[0] == data.low_to_high(second)[0]
    return log_odds_ratio if same_way else -log_odds_ratio
