"""Type aliases shared by the package."""

from collections.abc import Hashable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Name = Hashable
Pair = tuple[Name, Name]
