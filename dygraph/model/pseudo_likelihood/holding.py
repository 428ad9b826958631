"""Fit each variable's own tables beside its shared terms, and put them into the joint model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.random_effects.fit import Table, fit_tables
from dygraph.model.random_effects.own import Factors, OwnTables, own_tables, starting_tables
from dygraph.model.random_effects.patterns import Target, Term, neighbours_in


class Conditional(NamedTuple):
    """What one variable's tables are fitted beside. The last axis is over all rows."""

    variable: int
    rows: Flags  # those that count
    offsets: Floats | None  # (levels, rows) from the shared terms; None if there are none

    def target(self, data: Coded, design_effect: float = 1.0) -> Target:
        everyone = self.rows.all()
        columns = data.codes if everyone else data.codes.compress(self.rows, axis=1)
        weights = data.weights[self.rows] / design_effect
        offsets = None if self.offsets is None else self.offsets.compress(self.rows, axis=1)
        return Target(
            columns[self.variable], weights, columns, data.fine.adjusted[:, self.rows], offsets
        )


class SharedTerms:
    """The joint model's features and logits in all rows, without its own tables."""

    def __init__(self, data: Coded, joint: Joint, blocks: Flags | None = None) -> None:
        """Of the interactions, only the marked `blocks` count; by default, all."""
        layout = joint.layout
        self.joint = joint
        self._codes = data.codes
        self._controls = np.empty((len(layout.controls), len(data.weights)), np.float32)
        layout.controls.fill(self._controls, data.codes, data.fine)
        self.counted = joint.counted(data.codes)
        self._values = layout.by_slot(joint.values)
        if blocks is not None:
            self._values[layout.slots_of_blocks(~blocks)] = 0

    def conditional(self, variable: int) -> Conditional:
        loadings = {factors: by for factors, by in self.loadings(variable).items() if by.any()}
        offsets = None
        if loadings:  # einsum rounds alike in every row, so that equal rows keep equal offsets
            features = np.array([self.feature(factors) for factors in loadings], float)
            offsets = np.einsum("fl,fr->lr", np.array(list(loadings.values())), features)
        return Conditional(variable, self.counted[variable], offsets)

    def loadings(self, variable: int) -> dict[Factors, Floats]:
        return _loadings(self.joint.layout, self._values, variable)

    def feature(self, factors: Factors) -> Floats:
        """(rows,)"""
        one, other = factors
        if other == self.joint.layout.constant:
            return self._factor(one)
        return self._factor(one) * self._factor(other)

    def _factor(self, feature: int) -> Floats:
        contrasts = self.joint.contrasts
        if feature < contrasts.width:
            return contrasts.by_code[feature].take(self._codes[contrasts.owners[feature]])
        return self._controls[feature - contrasts.width - 1]


def _loadings(layout: Layout, by_slot: Floats, variable: int) -> dict[Factors, Floats]:
    """For each feature of the conditional, what one unit of it adds to each level's logit."""
    table = layout.contrasts.tables[variable]
    first = layout.contrasts.starts[variable]
    loadings: dict[Factors, Floats] = {}
    for slot in layout.slots_of(variable):
        one, other = layout.slots.factors[slot].tolist()
        if one != layout.constant:
            loading = table[:, layout.slots.contrasts[slot] - first] * by_slot[slot]
            loadings[one, other] = loadings.get((one, other), 0) + loading
    return loadings


def _centring(joint: Joint, variable: int, own: OwnTables) -> Floats:
    """(levels, cells + 1) what the centring of its features takes from a variable's logits."""
    loadings = _loadings(joint.layout, joint.layout.by_slot(joint.values), variable)
    taken = np.zeros_like(own.effects)
    for factors, centres in zip(own.factors, own.centres, strict=True):
        if factors in loadings:
            taken += np.outer(loadings[factors], centres)
    return taken


def raw_effects(joint: Joint, variable: int) -> Floats:
    """(levels, cells + 1) a variable's own effects, as they would be beside uncentred features."""
    return joint.own[variable].effects - _centring(joint, variable, joint.own[variable])


class _Task(NamedTuple):
    conditional: Conditional
    terms: list[Term]
    features: dict[Factors, Floats]
    earlier: OwnTables | None
    start: dict[Term, Table]


def holding(
    workers: Workers[Coded],
    joint: Joint,
    models: Mapping[int, Iterable[Term]],
    starts: Mapping[int, Mapping[Term, Table | None]] | None = None,
) -> Joint:
    """The same shared terms, beside new tables for the variables that are keys of `models`.

    Every variable has a table for each column that is adjusted for. A variable's fit starts from
    the tables that it has in `joint`, or else from those in `starts`.
    """
    holders = range(joint.layout.variables) if len(workers.shared.fine.adjusted) else joint.own
    models = dict.fromkeys(holders, ()) | dict(models)
    if not models:
        return joint
    shared = SharedTerms(workers.shared, joint)

    def task(variable: int) -> tuple[_Task, int]:
        terms = list(models[variable])
        features = {
            factors: shared.feature(factors)
            for factors in shared.loadings(variable)
            if not _is_refined(joint.layout, factors, terms)
        }
        searched = (starts or {}).get(variable, {})
        start = {term: table for term, table in searched.items() if table is not None}
        earlier = joint.own.get(variable)
        return _Task(shared.conditional(variable), terms, features, earlier, start), 1

    fitted = workers.map(_fit, map(task, models), total=len(models), unit="tables")
    own = {}
    offsets = list(joint.offsets)
    values = joint.values.copy()
    for variable, tables in zip(models, fitted, strict=True):
        # The tables take back what the centring removes, and they hold the intercepts too.
        own[variable] = replace(tables, effects=tables.effects + _centring(joint, variable, tables))
        offsets[variable] = np.zeros(len(tables.effects))
        values[joint.layout.intercepts_of(variable)] = 0
    return replace(joint, own=own, offsets=offsets, values=values)


def _is_refined(layout: Layout, factors: Factors, terms: list[Term]) -> bool:
    """Whether it is a contrast of a variable that has a table too. Centring would leave nothing."""
    one, other = factors
    is_contrast = other == layout.constant and one < layout.constant
    return is_contrast and (layout.contrasts.owners[one],) in terms


def _fit(data: Coded, task: _Task) -> OwnTables:
    rows = task.conditional.rows
    target = task.conditional.target(data)
    start = starting_tables(task.earlier, target) if task.earlier else task.start
    fit = fit_tables(target, target.patterns(neighbours_in(task.terms)), task.terms, start)
    features = {factors: values[rows] for factors, values in task.features.items()}
    return own_tables(target, fit, data.size_list[task.conditional.variable], features)
