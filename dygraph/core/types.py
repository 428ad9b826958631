"""Type aliases shared by the package. An array's alias says what it holds."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Codes = NDArray[np.uint8]  # a variable's levels as 0, 1, ..., or `MISSING`
Array = NDArray[Any]  # only where a function serves arrays of any kind
Name = Hashable
Pair = tuple[Name, Name]
