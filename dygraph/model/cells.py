"""The user's structural zeros, checked against the data and put in their codes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dygraph._runtime.types import Name
from dygraph.data.coded import Coded
from dygraph.data.names.short import column_shorts, full_names
from dygraph.data.observations import Observations, as_list, check_distinct, locate
from dygraph.errors import DygraphError, argument
from dygraph.model.fit.zeros import Cell


def listed_cells(zeros: object) -> list[Mapping[Name, object]]:
    """One cell may stand for a list of it."""
    cells = [zeros] if isinstance(zeros, Mapping) else as_list(zeros)
    for cell in cells:
        if not isinstance(cell, Mapping) or not cell:
            raise DygraphError(
                f"{argument('structural_zeros')} takes a list of cells, each as "
                f"{{variable: level, ...}}; got {cell!r}"
            )
    return cells


def coded_cells(
    cells: list[Mapping[Name, object]], observed: Observations, data: Coded
) -> list[Cell]:
    """A constant variable drops out of its cells, as every row has its level."""
    shorts = column_shorts(observed.origin, observed.names) if cells else {}
    where = f"in {argument('structural_zeros')}"
    coded: list[Cell] = []
    for cell in cells:
        places = locate(full_names(cell, shorts), observed.names, f"variable {where}")
        check_distinct([observed.names[at] for at in places], f"variables of a cell {where}")
        inside = np.ones(len(observed.weights), np.bool_)
        codes = {}
        for at, level in zip(places, cell.values(), strict=True):
            name = observed.names[at]
            (rank,) = locate([level], observed.levels[at], f"level of {name!r} {where}")
            if name in data.position:
                inside &= observed.codes[at] == rank
                codes[data.position[name]] = data.ranks[data.position[name]].tolist().index(rank)
        if inside.any():
            people = observed.people[inside].sum()
            raise DygraphError(
                f"{dict(cell)!r} is {where}, but the data count {people:,.10g} in that cell; "
                "remove those rows, or the zero"
            )
        coded.append(codes)
    return coded
