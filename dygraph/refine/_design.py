"""The features of a hierarchical logit model, and their prior.

Features are corner indicators, which are sparse. The prior is nonetheless that of independent
normal coefficients on orthonormal sum-to-zero contrasts, carried over exactly, so no result
depends on the baselines.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from dygraph._runtime.jit import step
from dygraph._runtime.types import Array
from dygraph.refine.tuning import MAX_ORDER


class Design(NamedTuple):
    starts: Array  # (terms + 1,) each term's first feature; term 0 is the intercept
    features: Array  # (patterns, terms) the features that are on, ascending
    lengths: Array  # (patterns,) how many are on
    prior: Array  # (features, features) precision


@step
def _list_features(design: Design, terms: Array, sizes: Array, levels: Array) -> None:
    for pattern in range(len(levels)):
        length = 0
        for term in range(len(terms)):
            feature, on = 0, True
            for place in range(MAX_ORDER):
                variable = terms[term, place]
                if variable < 0:
                    break
                level: Any = np.int64(levels[pattern, np.uint64(variable)])
                on &= level > 0
                feature = feature * (sizes[np.uint64(variable)] - 1) + level - 1
            design.features[pattern, np.uint64(length)] = design.starts[term] + feature
            length += on
        design.lengths[pattern] = length


@step
def _share_of(terms: Array, sizes: Array, part: int, whole: int) -> float:
    """The weight of a feature of `whole` in the contrasts of `part`; 0 if it is no sub-term."""
    share, found, needed = 1.0, 0, 0
    for place in range(MAX_ORDER):
        needed += terms[part, place] >= 0
        variable = terms[whole, place]
        if variable >= 0:
            inside = False
            for other in range(MAX_ORDER):
                inside |= terms[part, other] == variable
            found += inside
            share /= 1 if inside else sizes[variable]
    return share if found == needed else 0.0


@step
def _level_in(terms: Array, sizes: Array, term: int, feature: int, variable: int) -> int:
    for place in range(MAX_ORDER - 1, -1, -1):
        if terms[term, place] == variable:
            break
        if terms[term, place] >= 0:
            feature //= sizes[terms[term, place]] - 1
    return feature % (sizes[variable] - 1)


@step
def _add_prior_block(
    design: Design, terms: Array, sizes: Array, part: int, first: int, second: int, weight: float
) -> None:
    starts = design.starts
    for row in range(starts[first + 1] - starts[first]):
        for column in range(starts[second + 1] - starts[second]):
            value = weight
            for variable in terms[part]:
                if variable >= 0:
                    own = _level_in(terms, sizes, first, row, variable)
                    other = _level_in(terms, sizes, second, column, variable)
                    value *= (own == other) - 1 / sizes[variable]
            design.prior[starts[first] + row, starts[second] + column] += value


@step
def fill_design(
    design: Design, terms: Array, sizes: Array, levels: Array, sds: Array, shares: Array
) -> float:
    """Fill in the features and the prior, and return the prior's log determinant.

    `terms` lists columns of `levels`, padded with -1, and `sds` has one value for each term.
    `shares` is scratch of the same length.
    """
    _list_features(design, terms, sizes, levels)
    for row in range(len(design.prior)):
        for column in range(len(design.prior)):
            design.prior[row, column] = 0.0
    log_det = 0.0
    for part in range(len(terms)):
        precision = 1 / (sds[part] * sds[part])
        per_feature = math.log(precision)
        for variable in terms[part]:
            if variable >= 0:
                per_feature -= math.log(sizes[variable]) / (sizes[variable] - 1)
        log_det += per_feature * (design.starts[part + 1] - design.starts[part])
        for term in range(part, len(terms)):
            shares[term] = _share_of(terms, sizes, part, term)
        for first in range(part, len(terms)):
            for second in range(part, len(terms) if shares[first] > 0 else 0):
                weight = precision * shares[first] * shares[second]
                if weight > 0:
                    _add_prior_block(design, terms, sizes, part, first, second, weight)
    return log_det
