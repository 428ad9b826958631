"""Every variable's conditional distribution under the joint model, on a stretch of rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from dygraph._runtime.types import Array
from dygraph.data.observations import MISSING, complete_rows
from dygraph.weigh.terms import Design


class Group(NamedTuple):
    """Variables with the same number of levels, which are worked on together."""

    variables: slice
    columns: slice
    tables: Array  # (variables, levels, contrasts)
    offsets: Array  # (variables, levels, 1)


@dataclass(frozen=True, eq=False)
class Joint:
    """A pairwise log-linear model, with some products, and its parameters' values."""

    design: Design
    values: Array
    offsets: list[Array]  # each level's log potential, before the intercepts
    needs: Mapping[int, list[int]]  # neighbours without which a variable's row does not count
    dtype: Any  # single precision serves unless rows have huge counts

    @cached_property
    def groups(self) -> list[Group]:
        contrasts, groups = self.design.contrasts, []
        for _, run in groupby(range(len(self.offsets)), lambda at: contrasts.tables[at].shape):
            members = list(run)
            own = slice(members[0], members[-1] + 1)
            columns = slice(contrasts.starts[own.start], contrasts.starts[own.stop])
            tables, offsets = (
                np.array(part[own], self.dtype) for part in (contrasts.tables, self.offsets)
            )
            groups.append(Group(own, columns, tables, offsets[..., None]))
        return groups

    @cached_property
    def coefficients(self) -> Any:
        return self.design.coefficients(self.values, self.dtype)

    def logits(self, features: Array) -> Iterator[tuple[Group, Array]]:
        """For each group, (variables, levels, rows) with a largest logit of 0."""
        predictors = self.coefficients @ features
        for group in self.groups:
            own = predictors[group.columns].reshape(len(group.tables), -1, features.shape[1])
            logits = group.tables * own if own.shape[1] == 1 else group.tables @ own
            logits += group.offsets
            logits -= logits.max(axis=1, keepdims=True)
            yield group, logits

    def counted(self, codes: Array) -> Array:
        """(variables, rows): whether a row enters a variable's conditional."""
        counted = codes != MISSING
        for target, neighbours in self.needs.items():
            counted[target] &= complete_rows(codes[neighbours], codes.shape[1])
        return counted


class Fitted(NamedTuple):
    features: Array
    chances: list[Array]  # for each variable, (levels, rows)
    means: Array  # (contrasts, rows)
    logs: Array  # (variables, rows) of the observed level; arbitrary where it is missing


def fit_rows(joint: Joint, codes: Array) -> Fitted:
    features = joint.design.features(codes, joint.dtype)
    means = np.empty((joint.design.shape[0], codes.shape[1]), joint.dtype)
    logs, chances = np.empty(codes.shape, joint.dtype), []
    for group, logits in joint.logits(features):
        own, observed = codes[group.variables], logs[group.variables]
        observed[:] = logits[:, 0] * (own == 0)
        for level in range(1, logits.shape[1]):
            observed += logits[:, level] * (own == level)
        np.exp(np.maximum(logits, -40, out=logits), out=logits)  # smaller ones would be denormal
        norms = logits.sum(axis=1)
        observed -= np.log(norms)
        logits /= norms[:, None]
        means[group.columns] = (group.tables.transpose(0, 2, 1) @ logits).reshape(
            -1, codes.shape[1]
        )
        chances += list(logits)
    return Fitted(features, chances, means, logs)
