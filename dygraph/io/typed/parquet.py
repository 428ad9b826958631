"""Parquet, through pyarrow."""

from __future__ import annotations

from typing import IO

import pandas as pd

from dygraph.errors import require
from dygraph.io.grid.cells import Dialect
from dygraph.io.streams import parsing
from dygraph.io.typed.columns import typed_column
from dygraph.survey.frames import Frame


def read_parquet(stream: IO[bytes], dialect: Dialect) -> Frame:
    """An index with a name is a column too."""
    require("pyarrow", "parquet", "reading Parquet files")
    with parsing("Parquet"):
        frame = pd.read_parquet(stream)
    for level, name in reversed(list(enumerate(frame.index.names))):
        if name is not None:
            values = frame.index.get_level_values(level)
            if name not in frame.columns:
                frame.insert(0, name, values)
            elif not pd.Index(frame[name]).equals(values):
                frame.insert(0, f"{name} (index)", values)
    return Frame([typed_column(name, values, dialect) for name, values in frame.items()])
