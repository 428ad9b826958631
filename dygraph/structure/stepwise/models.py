"""A variable's model as Python holds it, and an edge's evidence from one end's model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from dygraph.core.coded import Coded
from dygraph.structure.stepwise.tuning import (
    INTERCEPT_SD,
    MAX_JOINT_LEVELS,
    MAX_PARAMETERS,
    USUAL_SD,
)

Term = tuple[int, ...]  # ascending variables
Model = dict[Term, float]  # ordered so that a term follows its sub-terms; () is the intercept


def neighbours_in(model: Model) -> list[int]:
    return [term[0] for term in model if len(term) == 1]


def main_effects(data: Coded, target: int, variables: Iterable[int]) -> Model:
    """Of as many of the ascending `variables` as the limit on parameters allows."""
    classes = data.size_list[target]
    per_feature = classes - 1 if classes <= MAX_JOINT_LEVELS else 2
    room = MAX_PARAMETERS // per_feature - 1  # features, beside the intercept
    model: Model = {(): INTERCEPT_SD}
    for variable in variables:
        if data.size_list[variable] - 1 <= room:
            model[variable,] = USUAL_SD
            room -= data.size_list[variable] - 1
    return model


def renumbered(term: Term, numbers: Sequence[int] | Mapping[int, int]) -> Term:
    """`numbers` must keep the variables' order."""
    return tuple(numbers[variable] for variable in term)


def shared_products(model: Model, owner: int, target: int) -> list[Term]:
    """The products in `owner`'s model that hold `target`, as terms of `target`'s model."""
    products = (term for term in model if len(term) > 1 and target in term)
    return [tuple(sorted(owner if v == target else v for v in term)) for term in products]


class Evidence(NamedTuple):
    log_bf: float
    information: float  # log likelihood gained for each observation
    log_odds_ratio: float | None  # binary pairs only
    rows: float

    @property
    def strength(self) -> float:
        """Linfoot's informational correlation, sqrt(1 - exp(-2 I)): |r| for normal variables."""
        return math.sqrt(-math.expm1(-2 * self.information))


EvidenceByNeighbour = dict[int, Evidence | None]  # None where a model is too large or has no rows


def mean_evidence(ends: Sequence[Evidence | None]) -> Evidence:
    """The mean over an edge's two ends, weighted by their rows. A sum would count those twice."""
    known = [end for end in ends if end is not None]
    rows = sum([end.rows for end in known])
    log_bf = information = ratio = 0.0
    for end in known:
        share = end.rows / rows
        log_bf += end.log_bf * share
        information += end.information * share
        ratio += (end.log_odds_ratio or 0.0) * share
    binary = bool(known) and known[0].log_odds_ratio is not None
    return Evidence(log_bf, information, ratio if binary else None, rows)
