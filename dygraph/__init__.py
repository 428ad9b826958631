"""Learn conditional-independence graphs from categorical data.

`learn_graph` is the place to start. `compare_groups` compares graphs between groups, and
`write_report` writes a result up. For a single table, `select_model` chooses a log-linear model,
`fit_model` fits one and `compare_models` tests it; the paper's steps are `contingency_table`,
`fit_posterior` and `select_terms`.

The names in `__all__` are the public interface. They load on first use, so that importing the
package, and `dygraph --help`, stay instant.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from dygraph.core import VERSION
from dygraph.errors import DygraphError, DygraphWarning

if TYPE_CHECKING:
    from dygraph import datasets, plots
    from dygraph.api.benchmark import run_benchmark
    from dygraph.api.comparing import compare_models
    from dygraph.api.estimator import GraphSelector
    from dygraph.api.evaluation import moralize, score_graph, score_marginals
    from dygraph.api.fitting import fit_model
    from dygraph.api.groups import GroupComparison, compare_groups
    from dygraph.api.inputs import contingency_table
    from dygraph.api.model import MarkovNetwork, load_model
    from dygraph.api.pipeline import learn_graph
    from dygraph.api.redraw import redraw
    from dygraph.api.report import write_report
    from dygraph.api.result import GraphResult, load_result
    from dygraph.api.selecting import select_model
    from dygraph.io.files import DataFile
    from dygraph.marginal.posterior.fit import fit_posterior
    from dygraph.marginal.selection import select_terms
    from dygraph.marginal.table import Table
    from dygraph.model.simulation import simulate

__version__ = VERSION

__all__ = [
    "DataFile",
    "DygraphError",
    "DygraphWarning",
    "GraphResult",
    "GraphSelector",
    "GroupComparison",
    "MarkovNetwork",
    "Table",
    "compare_groups",
    "compare_models",
    "contingency_table",
    "datasets",
    "fit_model",
    "fit_posterior",
    "learn_graph",
    "load_model",
    "load_result",
    "moralize",
    "plots",
    "redraw",
    "run_benchmark",
    "score_graph",
    "score_marginals",
    "select_model",
    "select_terms",
    "simulate",
    "write_report",
]

_HOMES = {
    "DataFile": "io.files",
    "GraphResult": "api.result",
    "GraphSelector": "api.estimator",
    "MarkovNetwork": "api.model",
    "fit_model": "api.fitting",
    "load_model": "api.model",
    "GroupComparison": "api.groups",
    "compare_groups": "api.groups",
    "compare_models": "api.comparing",
    "select_model": "api.selecting",
    "run_benchmark": "api.benchmark",
    "Table": "marginal.table",
    "contingency_table": "api.inputs",
    "fit_posterior": "marginal.posterior.fit",
    "learn_graph": "api.pipeline",
    "load_result": "api.result",
    "moralize": "api.evaluation",
    "redraw": "api.redraw",
    "score_graph": "api.evaluation",
    "score_marginals": "api.evaluation",
    "select_terms": "marginal.selection",
    "simulate": "model.simulation",
    "write_report": "api.report",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"dygraph.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"dygraph.{name}")
    raise AttributeError(f"module 'dygraph' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
