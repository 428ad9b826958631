"""The bundled data sets. datasets/README.md credits their sources."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

__all__ = ["load_alligator", "load_autoworkers", "load_rochdale", "load_rochdale_reference"]

# Their frequency columns.
_COUNTS = {"alligator": "count", "autoworkers": "count", "rochdale": "count", "transit": None}


def _path(name: str) -> Path:
    package = Path(__file__).parent
    folder = package / "_bundled"  # where a wheel puts them
    return (folder if folder.is_dir() else package.parent / "datasets") / f"{name}.csv"


def _is_bundled(name: Any) -> bool:
    """A file of the same name comes first."""
    return isinstance(name, str) and name in _COUNTS and not os.path.isfile(name)


def load_rochdale() -> pd.DataFrame:
    """Load the Rochdale table of 665 households by eight binary variables (Whittaker 1990).

    Returns
    -------
    pandas.DataFrame
        One row for each of the 256 cells, with its frequency in the column `count`.

    Examples
    --------
    >>> import dygraph
    >>> households = dygraph.datasets.load_rochdale()
    >>> print(len(households), households["count"].sum())
    256 665
    """
    return pd.read_csv(_path("rochdale"))


def load_rochdale_reference() -> nx.Graph:
    """Load Dobra and Lenkoski's (2011) median probability graph of the Rochdale data.

    Returns
    -------
    networkx.Graph
        Each edge has its posterior inclusion probability as the attribute `probability`.
    """
    return nx.from_pandas_edgelist(pd.read_csv(_path("rochdale.edges")), edge_attr=True)


def load_alligator() -> pd.DataFrame:
    """Load the table of 219 alligators by lake, sex, size and food (Agresti 2002).

    Returns
    -------
    pandas.DataFrame
        One row for each cell, with its frequency in the column `count`.
    """
    return pd.read_csv(_path("alligator"))


def load_autoworkers() -> pd.DataFrame:
    """Load six risk factors for heart disease in 1,841 Czech car workers (Reinis et al. 1981).

    Returns
    -------
    pandas.DataFrame
        One row for each of the 64 cells, with its frequency in the column `count`.
    """
    return pd.read_csv(_path("autoworkers"))
