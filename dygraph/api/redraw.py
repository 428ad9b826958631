"""`redraw`: data like the user's own, with a known graph."""

from __future__ import annotations

import os
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dygraph.api.inputs import load, reading_options
from dygraph.api.types import Data
from dygraph.core.dataset import Dataset
from dygraph.core.limits import check_dense
from dygraph.core.types import Codes
from dygraph.errors import DygraphError, check_seed, check_whole, option
from dygraph.io.files import DataFile
from dygraph.io.graphs import is_bif, read_bif
from dygraph.model.simulation import Simulation
from dygraph.scoring.redraw import redraw_codes
from dygraph.scoring.suites.networks import draw_from

_NETWORK_ROWS = 1000


def redraw(
    data: Data, rows: int | None = None, random_state: int | None = 0, **options: Any
) -> Simulation:
    """Draw new rows that resemble a real table, from a graph that is known.

    Each variable depends on at most two others, in the way that it does in `data`. So a method's
    accuracy can be measured with the table's own levels, rare cells and shapes of dependence.

    Parameters
    ----------
    data
        The observations, in any form that `learn_graph` takes. Or a BIF file, whose Bayesian
        network then gives the rows, and its moral graph.
    rows
        The number of rows to draw. The default is the number of observations, or 1,000.
    random_state
        The seed, on which the graph depends too. None gives a different case each time.
    **options
        The options of `learn_graph` that say how to read the data, such as `columns` or `weights`.

    Returns
    -------
    Simulation
        The rows, which are independent and complete, and their graph. Its `terms` are empty.

    Examples
    --------
    >>> import dygraph
    >>> case = dygraph.redraw("rochdale", rows=5000)
    >>> case.data.shape
    (5000, 8)
    >>> dygraph.score_graph(dygraph.learn_graph(case.data), case.graph).f1 > 0.8
    True
    """
    rng = np.random.default_rng(check_seed(random_state))
    path = data.path if isinstance(data, DataFile) else data
    if isinstance(path, str | os.PathLike) and is_bif(path):
        count = _NETWORK_ROWS if rows is None else check_whole("rows", rows, 1)
        drawn = draw_from(read_bif(path), count, rng)
        return Simulation(drawn.data, drawn.graph, {})
    observed = load(data, reading_options(**options))
    levels = dict(zip(observed.names, observed.levels, strict=True))
    if empty := [name for name, labels in levels.items() if not labels]:
        raise DygraphError(f"an empty column cannot be redrawn; pass {option('exclude', empty)}")
    count = max(round(observed.people.sum()), 1) if rows is None else check_whole("rows", rows, 1)
    check_dense("the redrawn data", count, len(observed.names), "ask for fewer rows")
    codes, graph = redraw_codes(observed, count, rng)
    columns = {
        name: _labelled(observed, variable, codes[variable])
        for variable, name in enumerate(observed.names)
    }
    named = nx.relabel_nodes(graph, dict(enumerate(observed.names)))
    return Simulation(pd.DataFrame(columns), named, {})


def _labelled(data: Dataset, variable: int, codes: Codes) -> Any:
    """An order that the labels need not show is kept as an ordered Categorical."""
    name = data.names[variable]
    labels = pd.Index(list(data.levels[variable]), tupleize_cols=False)
    order = data.orders.get(name)
    is_whole_scale = order is not None and set(order.levels) >= set(labels)
    if order is not None and is_whole_scale and (order.declared or name in data.origin.cuts):
        return pd.Categorical(labels.take(codes), order.levels, ordered=True)
    return labels.take(codes)
