"""The features of a hierarchical logit model, and their prior.

Features are corner indicators, which are sparse. The prior is nonetheless that of independent
normal coefficients on orthonormal sum-to-zero contrasts, carried over exactly, so no result
depends on the baselines. Between feature f of term A and feature g of term B, its precision is

    sum over the terms S within both A and B of
        cells(S)^2 / (sd_S^2 cells(A) cells(B))  *  product over v in S of ([f_v = g_v] - 1 / k_v)

where variable v has k_v levels, and f_v is its level in f.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dygraph.core.runtime.jit import step
from dygraph.core.types import Codes, Floats, Integers
from dygraph.structure.stepwise._terms import count_cells, feature_in, holds, last, rest


class Design(NamedTuple):
    starts: Integers  # (terms + 1,) each term's first feature; term 0 is the intercept
    features: Integers  # (patterns, terms) the features that are on, ascending
    lengths: Integers  # (patterns,) how many are on
    prior: Floats  # (features, features) precision


@step
def list_features(
    design: Design, terms: Integers, sizes: Integers, rows: Codes, examples: Integers
) -> None:
    for pattern in range(len(examples)):
        codes = rows[examples[pattern]]
        length = 0
        for at in range(len(terms)):
            feature = feature_in(terms[at], sizes, codes)
            design.features[pattern, np.uint64(length)] = design.starts[at] + feature
            length += feature >= 0
        design.lengths[pattern] = length


@step
def _level_in(term: int, sizes: Integers, feature: int, variable: int) -> int:
    """The level, less one, that `variable` has in one of the term's features."""
    while last(term) != variable:
        feature //= sizes[last(term)] - 1
        term = rest(term)
    return feature % (sizes[variable] - 1)


@step
def _add_prior_block(
    design: Design,
    terms: Integers,
    sizes: Integers,
    part: int,
    first: int,
    second: int,
    weight: float,
) -> None:
    """What the term `part` gives the features of the terms at `first` and `second`."""
    starts = design.starts
    for row in range(starts[first + 1] - starts[first]):
        for column in range(starts[second + 1] - starts[second]):
            value = weight
            left = part
            while left:
                level = _level_in(terms[first], sizes, row, last(left))
                other = _level_in(terms[second], sizes, column, last(left))
                value *= (level == other) - 1 / sizes[last(left)]
                left = rest(left)
            design.prior[starts[first] + row, starts[second] + column] += value


@step
def add_prior(design: Design, terms: Integers, sizes: Integers, sds: Floats) -> float:
    """Fill in the precision, and return its log determinant."""
    log_det = 0.0
    for at in range(len(terms)):
        part = terms[at]
        per_feature = -2 * math.log(sds[at])
        left = part
        while left:
            per_feature -= math.log(sizes[last(left)]) / (sizes[last(left)] - 1)
            left = rest(left)
        log_det += per_feature * (design.starts[at + 1] - design.starts[at])
        precision = (count_cells(part, sizes) / sds[at]) ** 2
        for first in range(at, len(terms)):
            if not holds(terms[first], part):
                continue
            for second in range(at, len(terms)):
                if holds(terms[second], part):
                    cells = count_cells(terms[first], sizes) * count_cells(terms[second], sizes)
                    _add_prior_block(design, terms, sizes, part, first, second, precision / cells)
    return log_det
