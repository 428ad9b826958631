"""Every variable's conditional distribution under the joint model, on a stretch of rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.observations import MISSING, complete_rows
from dygraph.weigh._conditional import Batch, Model, fit_conditionals, new_batch
from dygraph.weigh.terms import Design


@dataclass(frozen=True, eq=False)
class Joint:
    """A pairwise log-linear model, with some products, and its parameters' values."""

    design: Design
    values: Array
    offsets: list[Array]  # each level's log potential, before the intercepts
    needs: Mapping[int, list[int]]  # neighbours without which a variable's row does not count
    dtype: Any  # of the score tests' sums; single precision serves unless rows have huge counts

    @cached_property
    def model(self) -> Model:
        design, contrasts = self.design, self.design.contrasts
        return Model(
            contrasts.levels,
            contrasts.starts,
            design.runs,
            contrasts.by_code,
            np.concatenate(self.offsets),
            design.factors,
            self.values[design.parameter],
        )

    def counted(self, codes: Array) -> Array:
        """(variables, rows): whether a row enters a variable's conditional."""
        counted = codes != MISSING
        for target, neighbours in self.needs.items():
            counted[target] &= complete_rows(codes[neighbours], codes.shape[1])
        return counted


class Fitted(NamedTuple):
    """In single precision. The last axis is over the rows."""

    features: Array  # by contrast, and then the constant
    predictors: Array  # by contrast
    chances: Array  # by level; `Contrasts.levels` says which are a variable's
    means: Array  # by contrast
    logs: Array  # by variable, of the observed level; arbitrary where it is missing


def fit_rows(joint: Joint, codes: Array) -> Fitted:
    model, width = joint.model, joint.design.width
    heights = (width + 1, width, model.levels[-1], width, len(codes))
    fitted = Fitted(*(np.empty((height, codes.shape[1]), np.float32) for height in heights))
    codes = np.ascontiguousarray(codes)
    fit_conditionals(model, codes, fitted.features, new_batch(model), Batch(*fitted[1:]))
    return fitted
