"""The forms that the arguments of the public functions may take.

`GraphLike`, for a `graph` or a `reference`, is in `dygraph.scoring.reference`, since the plots take
it too.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from dygraph.core.types import Array, Name
from dygraph.io.files import DataFile
from dygraph.marginal.table import Table


class PolarsFrame(Protocol):
    """An eager or lazy frame of polars, which need not be installed."""

    def lazy(self) -> Any: ...


PathLike: TypeAlias = str | os.PathLike[str]
FrameLike: TypeAlias = pd.DataFrame | PolarsFrame | Mapping[Any, Iterable[Any]]

# One row for each observation, or for each cell beside a frequency column. A string may also name
# a bundled data set.
Observations: TypeAlias = FrameLike | Array | Sequence[Sequence[Any]] | DataFile | PathLike
Data: TypeAlias = Observations | Table
FrameOrArray: TypeAlias = pd.DataFrame | PolarsFrame | ArrayLike  # the `X` of scikit-learn

# One column or several. None looks for them, and False does not.
CountsColumn: TypeAlias = Name | list[str] | Literal[False] | None
WeightsColumn: TypeAlias = Name | None
CodebookLike: TypeAlias = FrameLike | PathLike | None

# "auto", all columns or none, the ordered columns, or {column: its levels from low to high}
Ordering: TypeAlias = Literal["auto"] | bool | Iterable[Name] | Mapping[Any, Iterable[Any] | None]
