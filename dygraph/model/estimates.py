"""A fit's parameters as a table, named after the user's variables and levels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from dygraph._runtime.types import Floats, Name
from dygraph.data.coded import Coded
from dygraph.model.fit.fitted import Fit

TERM_COLUMNS = ["term", "estimate", "standard_error"]


class _Function(NamedTuple):
    label: str
    scale: float  # what its parameters are multiplied by for the table


def term_table(fit: Fit, order: tuple[Name, ...]) -> pd.DataFrame:
    """The shortest terms come first, in the `order` of their variables, and response style last."""
    parameters = fit.parameters
    places = fit.data.places_in(order).tolist()
    values, errors = fit.estimates
    functions = [_functions(fit.data, at, basis) for at, basis in enumerate(parameters.bases)]
    by_place = {term: sorted(term, key=places.__getitem__) for term in parameters.functions}
    rows = []
    for term in sorted(by_place, key=lambda own: (len(own), [places[at] for at in by_place[own]])):
        numbered = enumerate(parameters.functions[term].tolist(), parameters.spans[term].start)
        for parameter, columns in numbered:
            factors = [functions[at][columns[term.index(at)]] for at in by_place[term]]
            label = ":".join(own.label for own in factors)
            scale = math.prod(own.scale for own in factors)
            rows.append((label, values[parameter] * scale, errors[parameter] * abs(scale)))
    for parameter, (habit, *_) in enumerate(fit.habits, len(parameters)):
        label = f"response style[{habit.name}]"
        # The log odds ratio of two typical items, between their greatest and their least e.
        scale = float(np.mean([np.ptp(own) for own in habit.tables])) ** 2
        rows.append((label, values[parameter] * scale, errors[parameter] * scale))
    return pd.DataFrame(rows, columns=TERM_COLUMNS)


def _functions(data: Coded, at: int, basis: Floats) -> list[_Function]:
    """A function that singles out one level is named after it, and scaled to be 1 higher there."""
    name = data.names[at]
    functions = []
    for column, rises in enumerate((basis - basis[0]).T):
        if np.count_nonzero(rises) == 1:
            (code,) = np.flatnonzero(rises)
            functions.append(_Function(f"{name}[{data.labels(at)[code]}]", rises[code]))
        else:
            kind = "trend" if column == 1 else f"contrast {column}"
            functions.append(_Function(f"{name}[{kind}]", 1.0))
    return functions
