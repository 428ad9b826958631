"""Compile every kernel in the first run of the whole method, so that no later one has to.

The paper's method alone compiles only its own few.
Numba compiles on one core, so further processes take some of the kernels.
"""

from __future__ import annotations

import functools
import gc
import io
from collections.abc import Iterable
from itertools import chain

import joblib
import networkx as nx
import numpy as np

from dygraph.api.inputs import load, reading_options
from dygraph.core.canonical import canonical_form
from dygraph.core.runtime.jit import any_waiting, kernels
from dygraph.core.runtime.processes import can_start_python, side_processes
from dygraph.core.runtime.workers import Workers
from dygraph.io.grid.bulk import read_bulk
from dygraph.marginal.posterior.fit import fit_posterior
from dygraph.marginal.search._sweep import sweep
from dygraph.marginal.search.exhaustive import search_exhaustively
from dygraph.marginal.search.merge import Constraints
from dygraph.marginal.search.neighbours import search_neighbours
from dygraph.marginal.search.visit import Method
from dygraph.marginal.selection import select_terms
from dygraph.marginal.table import Table
from dygraph.model.blocks import TREND, Block
from dygraph.model.fitting import fit_joint
from dygraph.model.layout import Layout
from dygraph.model.pseudo_likelihood.holding import Conditional, holding
from dygraph.model.pseudo_likelihood.joint import fit_rows, independence
from dygraph.model.simulation import simulate
from dygraph.scoring.moral import marginal_pairs
from dygraph.structure.extension import graph_posterior
from dygraph.structure.scores import learn_contrasts
from dygraph.structure.sparse import without_coincidences
from dygraph.structure.stepwise.graph import StepwiseGraph, stepwise_graph
from dygraph.structure.stepwise.tuning import BRIEF
from dygraph.structure.tables.search import Scope, Search

_COUNTS = np.array([[[40, 9], [9, 9]], [[9, 9], [9, 41]]])
_NONE = np.zeros((3, 3), np.bool_)
_FREE = Constraints(_NONE, _NONE)


def _workers() -> Workers:
    return Workers(canonical_form(load(_COUNTS, reading_options()), "modal"), 1, False)


def _stepwise() -> None:
    stepwise_graph(_workers(), _NONE, [], _FREE, 0.0, BRIEF)


def _small_kernels() -> None:
    simulate(2, 1, sweeps=1)
    read_bulk(io.BytesIO(b"a,b\n1,2\n"), "utf-8", ",", 1, 2)
    marginal_pairs(nx.path_graph(3), range(3), np.array([[0, 2]], np.int32))


def _subsets() -> None:
    search_neighbours(_workers(), Method(0.1, 1.0, False, 64), 3, "all", _FREE)
    select_terms(fit_posterior(Table.from_counts(_COUNTS)))


def _spike_and_slab() -> None:
    nothing = StepwiseGraph(_NONE, None, [{}] * 3, [{}] * 3, {})
    workers = _workers()
    every_pair = ~np.eye(3, dtype=np.bool_)
    graph_posterior(workers, nothing, Constraints(every_pair, _NONE), False)


def _tables() -> None:
    workers = _workers()
    data = workers.shared
    joint = independence(data, Layout(learn_contrasts(data, ~_NONE[0], False), []), {})
    holding(workers, joint, {0: [(1,)]}).controlled_features(data.codes, None)
    target = Conditional(0, data.weights > 0, None).target(data)
    Search(target, Scope(data.sizes, [1, 2], [], [], [], 2, 0.0), {}).run()
    without_coincidences(data, (0, 1), np.ones(1))


def _exhaustive() -> None:
    search_exhaustively(_workers(), Method(0.1, 1.0, False, 64), 3)


def _link_model() -> None:
    """The fit behind the sentences of a summary."""
    workers = _workers()
    contrasts = learn_contrasts(workers.shared, ~_NONE[0], False)
    joint = fit_joint(workers, contrasts, {Block((0, 1), TREND): 1.0}, 0.05, {}, None)
    fit_rows(joint, workers.shared.codes)


# The times of the first five are about 12:2:5:9:6. The last two are parts of them.
SHARES = (_stepwise, _small_kernels, _subsets, _spike_and_slab, _tables, _exhaustive, _link_model)
# By the number of cores: this process's shares, and then each other one's, which starts later.
_DIVISIONS = {1: [[0, 1, 2, 3, 4]], 2: [[1, 3, 4], [0, 2]], 3: [[0], [2, 4], [1, 3]]}
_DIVISIONS_OF_PAPER = {1: [[5]], 2: [[5], [6]]}


def compile_shares(places: Iterable[int]) -> None:
    collecting = gc.isenabled()
    gc.disable()  # it would search the compiler's objects in vain, for a tenth of the time
    try:
        for place in places:
            SHARES[place]()
    finally:
        if collecting:
            gc.enable()


@functools.cache
def compile_all() -> None:
    if any_waiting(kernels):
        _compile(_DIVISIONS)


@functools.cache
def compile_for_paper() -> None:
    if any_waiting([sweep]):
        _compile(_DIVISIONS_OF_PAPER)


def _compile(divisions: dict[int, list[list[int]]]) -> None:
    cores = joblib.cpu_count() if can_start_python() else 1
    here, *others = divisions[min(cores, max(divisions))]
    programs = [
        f"import gc; gc.disable(); from {__name__} import compile_shares; compile_shares({places})"
        for places in others
    ]
    with side_processes(programs):
        compile_shares(here)
    compile_shares(chain(*others))  # loads what the others stored, or makes up for them
