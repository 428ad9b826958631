"""The features of a hierarchical logit model, and their prior.

Features are corner indicators, which are sparse. The prior is nonetheless that of independent
normal coefficients on orthonormal sum-to-zero contrasts, carried over exactly, so no result
depends on the baselines.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph._runtime.jit import step
from dygraph._runtime.types import Array
from dygraph.refine._terms import feature_in, holds, last, product, rest


class Design(NamedTuple):
    starts: Array  # (terms + 1,) each term's first feature; term 0 is the intercept
    features: Array  # (patterns, terms) the features that are on, ascending
    lengths: Array  # (patterns,) how many are on
    prior: Array  # (features, features) precision


@step
def list_features(design: Design, terms: Array, sizes: Array, rows: Array, examples: Array) -> None:
    for pattern in range(len(examples)):
        codes, length = rows[examples[pattern]], 0
        for at in range(len(terms)):
            feature = feature_in(terms[at], sizes, codes)
            design.features[pattern, np.uint64(length)] = design.starts[at] + feature
            length += feature >= 0
        design.lengths[pattern] = length


@step
def _level_in(term: int, sizes: Array, feature: int, variable: int) -> int:
    while last(term) != variable:
        feature, term = feature // (sizes[last(term)] - 1), rest(term)
    return feature % (sizes[variable] - 1)


@step
def _add_prior_block(
    design: Design, terms: Array, sizes: Array, part: int, first: int, second: int, weight: float
) -> None:
    starts = design.starts
    for row in range(starts[first + 1] - starts[first]):
        for column in range(starts[second + 1] - starts[second]):
            value, left = weight, part
            while left:
                own = _level_in(terms[first], sizes, row, last(left))
                other = _level_in(terms[second], sizes, column, last(left))
                value, left = value * ((own == other) - 1 / sizes[last(left)]), rest(left)
            design.prior[starts[first] + row, starts[second] + column] += value


@step
def add_prior(design: Design, terms: Array, sizes: Array, sds: Array) -> float:
    """Add each term's precision to the features of those that hold it; give the log determinant."""
    log_det = 0.0
    for at in range(len(terms)):
        part, left = terms[at], terms[at]
        per_feature = -2 * math.log(sds[at])
        while left:
            per_feature -= math.log(sizes[last(left)]) / (sizes[last(left)] - 1)
            left = rest(left)
        log_det += per_feature * (design.starts[at + 1] - design.starts[at])
        precision = (product(part, sizes, 0) / sds[at]) ** 2
        for first in range(at, len(terms)):
            for second in range(at, len(terms) if holds(terms[first], part) else 0):
                if holds(terms[second], part):
                    cells = product(terms[first], sizes, 0) * product(terms[second], sizes, 0)
                    _add_prior_block(design, terms, sizes, part, first, second, precision / cells)
    return log_det
