"""Compile every kernel in the first run, so that no later one has to.

Numba compiles on one core, so a second process takes the later stages' kernels.
"""

from __future__ import annotations

import contextlib
import functools
import io
import subprocess
import sys
from pathlib import Path

import joblib
import networkx as nx
import numpy as np

from dygraph._runtime.jit import any_waiting
from dygraph._runtime.workers import Workers
from dygraph.api.inputs import load, reading_options
from dygraph.data.coded import canonical_form
from dygraph.model.simulation import simulate
from dygraph.posterior.fit import fit_posterior
from dygraph.readers.bulk import read_bulk
from dygraph.refine.graph import refine_graph
from dygraph.refine.tuning import BRIEF
from dygraph.scoring.moral import marginal_pairs
from dygraph.search.merge import Constraints
from dygraph.search.neighbours import search_neighbours
from dygraph.search.visit import Method
from dygraph.selection.select import select_terms
from dygraph.tables.table import Table
from dygraph.weigh.graph import weigh_graph

_COUNTS = np.array([[[40, 9], [9, 9]], [[9, 9], [9, 41]]])
_NONE = np.zeros((3, 3), np.bool_)


def _workers() -> Workers:
    return Workers(canonical_form(load(_COUNTS, reading_options()), "modal"), 1, False)


def _earlier_stages() -> None:
    search_neighbours(_workers(), Method(0.1, 1.0, False, 64), 3, "all", Constraints(_NONE, _NONE))
    simulate(2, 1, sweeps=1)
    read_bulk(io.BytesIO(b"a,b\n1,2\n"), "utf-8", ",", 1, 2)
    select_terms(fit_posterior(Table.from_counts(_COUNTS)))
    marginal_pairs(nx.path_graph(3), range(3), np.array([[0, 2]], np.int32))


def _later_stages() -> None:
    workers, free = _workers(), Constraints(_NONE, _NONE)
    weigh_graph(workers, refine_graph(workers, _NONE, [], free, 0.0, BRIEF), free, 0.0, None)


@functools.cache
def compile_all() -> None:
    if not any_waiting():
        return
    helper = None
    if joblib.cpu_count() > 1 and sys.executable and not getattr(sys, "frozen", False):
        home = str(Path(__file__).parents[2])
        code = (
            f"import sys; sys.path.insert(0, {home!r}); import {__name__} as own; "
            "own._later_stages()"
        )
        with contextlib.suppress(OSError):
            silent = subprocess.DEVNULL
            helper = subprocess.Popen(
                [sys.executable, "-c", code], stdin=silent, stdout=silent, stderr=silent
            )
    try:
        _earlier_stages()
        if helper is not None:
            helper.wait()
    finally:
        if helper is not None:
            helper.kill()
    _later_stages()
