"""Which pairs show nothing once an end's own tables are held fixed.

Where shared blocks miss a link's form, further blocks make up for it, and no test of their fit need
fail. So each pair is tested apart from them, by the covariance of its two ends' residuals under
the tables that were searched from nothing. That has mean zero if either end's conditional is right,
and the test takes its variance from the rows that carry it (score_tests.py).
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags
from dygraph.model.pseudo_likelihood.holding import holding
from dygraph.model.pseudo_likelihood.joint import Joint
from dygraph.model.pseudo_likelihood.score_tests import score_tests
from dygraph.model.random_effects.patterns import neighbours_in
from dygraph.structure.spike_slab.candidates import significant_pairs
from dygraph.structure.tables.links import End, Refuted
from dygraph.structure.tables.tuning import REFUTING_LEVEL


def refuted_pairs(
    workers: Workers[Coded], joint: Joint, ends: Mapping[int, End], required: Flags
) -> Refuted:
    """A variable without a complete end keeps its blocks in `joint`, and so does a long scale."""
    layout = joint.layout
    models = {variable: end.model for variable, end in ends.items() if end.complete}
    complete = np.isin(np.arange(layout.variables), list(models))
    smooth = list(compress(layout.blocks, layout.on_long_scales))
    others = [block for block in layout.blocks if not complete[list(block.variables)].any()]
    starts = {variable: end.tables for variable, end in ends.items()}
    by_tables = holding(workers, joint.with_blocks({*smooth, *others}), models, starts)

    standing = significant_pairs(joint.contrasts, score_tests(workers, by_tables), REFUTING_LEVEL)
    for variable, model in models.items():
        standing[variable, list(neighbours_in(model))] = True
    for block in smooth:
        standing[block.variables] = True
    unneeded = ~standing & ~standing.T & ~required
    return Refuted(
        by_either=unneeded & (complete | complete[:, None]),
        by_both=unneeded & complete & complete[:, None],
    )
