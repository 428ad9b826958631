"""Cells without probability: structural zeros, which the user declares, and empty margins.

Either kind is held as tables of log potentials, which are -inf in those cells and 0 elsewhere.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.dataset import MISSING, Dataset, as_list, check_distinct, locate
from dygraph.core.names import column_shorts, full_names
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError, argument, listing, notify, option
from dygraph.model.inference.exact import Exact
from dygraph.model.inference.junction import Tree
from dygraph.model.likelihood.likelihood import Likelihood, count
from dygraph.model.likelihood.placement import Placement
from dygraph.model.parameters import MOST_PARAMETERS, Parameters
from dygraph.model.potentials import Tables, Term

_NO_VARIANCE = 1e-11  # of a combination of indicators, with all possible cells equally likely

Cell = Mapping[int, int]  # the codes of some variables


class Support(NamedTuple):
    """What is left once structural zeros are taken out."""

    zeros: Tables
    cells: int
    rank: int  # how many combinations of the parameters those cells identify

    @classmethod
    def whole(cls, parameters: Parameters) -> Support:
        return cls({}, math.prod(map(len, parameters.bases)), len(parameters))

    @property
    def degrees_of_freedom(self) -> int:
        return self.cells - 1 - self.rank


def zero_terms(cells: Iterable[Cell]) -> list[Term]:
    return sorted({tuple(sorted(cell)) for cell in cells})


def support_of(likelihood: Likelihood, parameters: Parameters, cells: list[Cell]) -> Support:
    """The rank is that of the functions' covariance when all possible cells are equally likely."""
    if not cells:
        return Support.whole(parameters)
    if len(parameters) > MOST_PARAMETERS:
        raise DygraphError(
            f"with {argument('structural_zeros')}, a model may have {MOST_PARAMETERS:,} "
            f"parameters, and this one has {len(parameters):,}; fit fewer variables or terms"
        )
    tree = likelihood.tree
    zeros: Tables = {term: np.zeros(tree.shape(term)) for term in zero_terms(cells)}
    for cell in cells:
        term = tuple(sorted(cell))
        zeros[term][tuple(cell[variable] for variable in term)] = -np.inf
    uniform = Exact(zeros, tree)
    _refuse_rows_without_a_cell(likelihood, uniform)
    covariance = Placement(parameters, tree).covariance(
        [table[None] for table in uniform.conditionals]
    )
    rank = int((np.linalg.eigvalsh(covariance) > _NO_VARIANCE).sum())
    return Support(zeros, _possible_cells(uniform, zeros), rank)


def _possible_cells(uniform: Exact, zeros: Tables) -> int:
    """Variables that no zero names are counted in whole numbers, which cannot overflow."""
    named = {variable for term in zeros for variable in term}
    free = math.prod(
        size for variable, size in enumerate(uniform.tree.sizes) if variable not in named
    )
    return free * round(math.exp(uniform.log_sum - math.log(free)))


def _refuse_rows_without_a_cell(likelihood: Likelihood, uniform: Exact) -> None:
    """Several zeros together can rule out every way to fill in a row's gaps."""
    codes = likelihood.partial_codes
    if codes.size and (ruled_out := np.isinf(uniform.log_sums(codes))).any():
        data = likelihood.data
        row = codes[:, ruled_out.argmax()]
        answered = np.flatnonzero(row != MISSING).tolist()
        known = {
            data.names[variable]: data.labels(variable)[row[variable]] for variable in answered
        }
        raise DygraphError(
            f"{argument('structural_zeros')} rule out every cell with {known}, but the data have "
            "such a row; correct the row or the zeros"
        )


def empty_margins(data: Coded, tree: Tree, generators: list[Term], zeros: Tables) -> Tables:
    """The possible cells of each margin that no row could be in, where the limiting fit is zero."""
    uniform = tree.marginals(tree.potentials(zeros)) if zeros else None
    empty = {}
    for term in generators:
        accounted = count(data, term) > 0
        codes = data.codes[list(term)]
        for row in np.unique(codes[:, (codes == MISSING).any(axis=0)].T, axis=0):
            accounted[tuple(slice(None) if code == MISSING else code for code in row)] = True
        if uniform:
            accounted |= tree.margin(uniform, term)[0] == 0
        if not accounted.all():
            empty[term] = np.where(accounted, 0.0, -np.inf)
    return empty


def report_limit(likelihood: Likelihood, terms: Tables, empty: Tables) -> None:
    """Say so if the likelihood has its maximum at infinity."""

    def named(some: Iterable[Term]) -> str:
        names = likelihood.data.names
        return listing((":".join(str(names[variable]) for variable in term) for term in some), 20)

    remedy = (
        f"this is the limiting fit, in which some cells are impossible; {option('ridge', 1)} "
        "gives a finite one"
    )
    if empty:
        notify(
            f"the margins of {named(empty)} have empty cells, so those "
            f"terms have no finite estimate; {remedy}"
        )
        return
    # A fit runs to the boundary if cells vanish while its terms grow.
    large = [term for term, table in terms.items() if len(term) > 1 and _finite_range(table) > 12]
    if large:
        expected = likelihood(likelihood.tree.potentials(terms)).expected
        if min(counts[counts > 0].min() for counts in expected) < 1e-5:
            notify(
                f"the pattern of empty cells leaves no finite estimate for {named(large)}; {remedy}"
            )


def _finite_range(table: Floats) -> float:
    return float(np.ptp(table[np.isfinite(table)]))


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


def coded_cells(cells: list[Mapping[Name, object]], observed: Dataset, data: Coded) -> list[Cell]:
    """A constant variable drops out of its cells, as every row has its level."""
    shorts = column_shorts(observed.origin, observed.names) if cells else {}
    where = f"in {argument('structural_zeros')}"
    coded: list[Cell] = []
    for cell in cells:
        places = locate(full_names(cell, shorts), observed.names, f"variable {where}")
        check_distinct(
            [observed.names[variable] for variable in places], f"variables of a cell {where}"
        )
        inside = np.ones(len(observed.weights), np.bool_)
        codes = {}
        for variable, level in zip(places, cell.values(), strict=True):
            name = observed.names[variable]
            (rank,) = locate([level], observed.levels[variable], f"level of {name!r} {where}")
            if name in data.position:
                inside &= observed.codes[variable] == rank
                codes[data.position[name]] = data.ranks[data.position[name]].tolist().index(rank)
        if inside.any():
            people = observed.people[inside].sum()
            raise DygraphError(
                f"{dict(cell)!r} is {where}, but the data count {people:,.10g} in that cell; "
                "remove those rows, or the zero"
            )
        coded.append(codes)
    return coded
