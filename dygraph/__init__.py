"""Learn conditional-independence graphs from categorical data.

The names in `__all__` are the public interface. They load on first use, so that importing the
package, and `dygraph --help`, stay instant.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from dygraph.errors import DygraphError, DygraphWarning

if TYPE_CHECKING:
    from dygraph import datasets, plots
    from dygraph.estimator import GraphSelector
    from dygraph.evaluation import moralize, score_graph, score_marginals
    from dygraph.inputs import contingency_table
    from dygraph.pipeline import learn_graph
    from dygraph.posterior.fit import fit_posterior
    from dygraph.readers.files import DataFile
    from dygraph.report.write import write_report
    from dygraph.result import GraphResult
    from dygraph.selection.select import select_terms
    from dygraph.simulation import simulate
    from dygraph.tables.table import Table
    from dygraph.writers.stored import load_result

__version__ = "0.1.0"

__all__ = [
    "DataFile",
    "DygraphError",
    "DygraphWarning",
    "GraphResult",
    "GraphSelector",
    "Table",
    "contingency_table",
    "datasets",
    "fit_posterior",
    "learn_graph",
    "load_result",
    "moralize",
    "plots",
    "score_graph",
    "score_marginals",
    "select_terms",
    "simulate",
    "write_report",
]

_HOMES = {
    "DataFile": "readers.files",
    "GraphResult": "result",
    "GraphSelector": "estimator",
    "Table": "tables.table",
    "contingency_table": "inputs",
    "fit_posterior": "posterior.fit",
    "learn_graph": "pipeline",
    "load_result": "writers.stored",
    "moralize": "evaluation",
    "score_graph": "evaluation",
    "score_marginals": "evaluation",
    "select_terms": "selection.select",
    "simulate": "simulation",
    "write_report": "report.write",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"dygraph.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"dygraph.{name}")
    raise AttributeError(f"module 'dygraph' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
