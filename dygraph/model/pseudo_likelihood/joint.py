"""The joint model, and every variable's conditional distribution under it.

Given the rest of its row, variable a takes level l with probability proportional to

    exp(offset_a(l) + sum_c f_ac(l) eta_ac)

where the predictor eta_ac of a contrast adds up its slots: each one's parameter times its two
factors. A missing neighbour's contrasts stand at their mean, 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded, Fine, row_chunks
from dygraph.core.dataset import MISSING, complete_rows
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Codes, Flags, Floats, Integers
from dygraph.model.blocks import Block
from dygraph.model.contrasts import Contrasts
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood._conditional import Batch, Model, fit_conditionals, new_batch
from dygraph.model.random_effects.own import OwnTables, add_by_row
from dygraph.model.response_style import ResponseStyle

Needs = Mapping[int, list[int]]  # neighbours without which a variable's row does not count


@dataclass(frozen=True, eq=False)
class Joint:
    """A pairwise log-linear model, with some products, and its parameters' values."""

    layout: Layout
    values: Floats  # (parameters,)
    offsets: list[Floats]  # each variable's log potential by level, before the intercepts
    needs: Needs
    dtype: type[np.floating]  # of sums over rows; single serves unless rows have huge counts
    own: Mapping[int, OwnTables] = field(default_factory=dict)  # of the variables that have some
    idle: tuple[
        int, ...
    ] = ()  # variables that share no blocks, and are left out of the derivatives

    @property
    def contrasts(self) -> Contrasts:
        return self.layout.contrasts

    @property
    def interactions(self) -> Floats:
        return self.values[: self.layout.interactions]

    @cached_property
    def model(self) -> Model:
        return Model(
            levels=self.contrasts.levels,
            starts=self.contrasts.starts,
            runs=self.layout.slots.runs,
            tables=self.contrasts.by_code,
            offsets=np.concatenate(self.offsets),
            factors=self._centred_factors(),
            coefficients=self.layout.by_slot(self.values),
            own=np.where(np.diff(self._own_features) > 0, self._own_features[:-1], -1),
        )

    @cached_property
    def _own_features(self) -> Integers:
        """(variables + 1,) where each one's logits and centred features start."""
        counts = np.zeros(self.layout.variables + 1, np.int64)
        counts[0] = self.layout.features
        for variable, own in self.own.items():
            counts[variable + 1] = len(own.effects) + len(own.factors)
        return np.cumsum(counts)

    @property
    def features(self) -> int:
        return int(self._own_features[-1])

    def _centred_factors(self) -> Integers:
        """(slots, 2) as in the layout, but pointing to the centred features where there are any."""
        factors = self.layout.slots.factors.copy()
        for variable, own in self.own.items():
            first = self._own_features[variable] + len(own.effects)
            centred = {pair: first + place for place, pair in enumerate(own.factors)}
            for slot in self.layout.slots_of(variable):
                feature = centred.get(tuple(factors[slot].tolist()))
                if feature is not None:
                    factors[slot] = feature, self.layout.constant
        return factors

    def moved(self, step: Floats) -> Joint:
        return replace(self, values=self.values + step)

    def extended(self, blocks: Iterable[Block]) -> Joint:
        """The same distribution, with further blocks at zero."""
        every = {*self.layout.blocks, *blocks}
        if len(every) == len(self.layout.blocks):
            return self
        return self.with_blocks(every)

    def with_blocks(self, blocks: Iterable[Block]) -> Joint:
        """Only these. Any that are new start at zero."""
        return self._in(Layout(self.contrasts, blocks, self.layout.controls))

    def with_styles(self, styles: Sequence[ResponseStyle]) -> Joint:
        """Only the first few of its styles."""
        if len(styles) == len(self.layout.controls.styles):
            return self
        controls = replace(self.layout.controls, styles=styles)
        layout = Layout(self.contrasts, self.layout.blocks, controls)
        own = {variable: own.within(layout.features) for variable, own in self.own.items()}
        return replace(self._in(layout), own=own)

    def _in(self, layout: Layout) -> Joint:
        return replace(self, layout=layout, values=layout.carried(self.layout, self.values))

    def controlled_features(self, codes: Codes, fine: Fine | None) -> Floats:
        """(features, rows) with all but the contrasts and the constant, which kernels fill in."""
        layout = self.layout
        features = np.empty((self.features, codes.shape[1]), np.float32)
        layout.controls.fill(features[layout.constant + 1 : layout.features], codes, fine)
        if self.own:
            features[: layout.constant] = self.contrasts.evaluate(codes)
            features[layout.constant] = 1
        columns = [*codes, *(() if fine is None else fine.adjusted)]
        for variable, own in self.own.items():
            start, stop = self._own_features[variable : variable + 2]
            middle = start + len(own.effects)
            one, other = np.array(own.factors, np.int64).reshape(-1, 2).T
            features[start:middle] = 0
            features[middle:stop] = features[one] * features[other]
            add_by_row(
                own.cells(columns, codes.shape[1]),
                np.vstack([own.effects, -own.centres]),
                features[start:stop],
            )
        return features

    def counted(self, codes: Codes) -> Flags:
        """(variables, rows): whether a row enters a variable's conditional."""
        counted = codes != MISSING
        for variable in self.needs:
            counted[variable] = counted_rows(codes, self.needs, variable)
        return counted


def counted_rows(codes: Codes, needs: Needs, variable: int) -> Flags:
    """(rows,) those that have the variable, and the neighbours that it needs."""
    return complete_rows(codes[[variable, *needs.get(variable, [])]], codes.shape[1])


def independence(data: Coded, layout: Layout, needs: Needs) -> Joint:
    """The model in which all interactions are zero."""
    offsets = [np.log(np.maximum(shares, 1e-18)) for shares in data.shares]
    small_counts = data.total < max(2e5, 4 * len(data.weights))
    dtype = np.float32 if small_counts else np.float64
    return Joint(layout, np.zeros(layout.parameters), offsets, needs, dtype)


class Fitted(NamedTuple):
    """In single precision."""

    features: Floats  # (features, rows)
    predictors: Floats  # (contrasts, rows)
    probabilities: Floats  # (levels, rows)
    means: Floats  # (contrasts, rows) under those
    logs: Floats  # (variables, rows) of the observed level; arbitrary where it is missing


def fit_rows(joint: Joint, codes: Codes, fine: Fine | None = None) -> Fitted:
    """`codes` is (variables, rows). Without `fine`, an amount stands at its bin's mean."""
    contrasts = joint.contrasts
    empty = partial(np.empty, dtype=np.float32)
    rows = codes.shape[1]
    features = joint.controlled_features(codes, fine)
    out = Batch(
        predictors=empty((contrasts.width, rows)),
        probabilities=empty((contrasts.levels[-1], rows)),
        means=empty((contrasts.width, rows)),
        logs=empty((len(codes), rows)),
    )
    scratch = new_batch(joint.model)
    fit_conditionals(joint.model, np.ascontiguousarray(codes), features, scratch, out)
    return Fitted(features, *out)


RowSums = Callable[[Joint, Coded, slice], Sequence[Floats]]


def sum_over_rows(
    workers: Workers[Coded], function: RowSums, joint: Joint, unit: str
) -> list[Floats]:
    """Add up the arrays that ``function(joint, data, rows)`` gives for each stretch of rows."""
    cost = joint.contrasts.width + int(joint.layout.slot_counts.sum()) // 8
    cost += (joint.features - joint.layout.features) // 4
    chunks = row_chunks(len(workers.shared.weights), cost)
    outcomes = workers.map(
        partial(function, joint),
        ((rows, rows.stop - rows.start) for rows in chunks),
        total=chunks[-1].stop,
        unit=unit,
        small=len(chunks) == 1,
    )
    sums = [_accumulator(part) for part in next(outcomes)]
    for outcome in outcomes:
        for total, part in zip(sums, outcome, strict=True):
            total += part
        del outcome, part  # before the next is made, as they may be large
    return sums


def _accumulator(part: Floats) -> Floats:
    """In double precision, unless it is so large that memory matters more."""
    return part if part.size > 2**20 else np.asarray(part, dtype=float)


_CHUNK = 4096


def log_pseudo_likelihood(joint: Joint, codes: Codes) -> Floats:
    """(rows,) from `codes`, which is (variables, rows) in the coding that was fitted."""
    logs = []
    for start in range(0, codes.shape[1], _CHUNK):
        chunk = codes[:, start : start + _CHUNK]
        by_variable = fit_rows(joint, chunk).logs * (chunk != MISSING)
        logs.append(by_variable.sum(axis=0, dtype=float))
    return np.concatenate(logs)
