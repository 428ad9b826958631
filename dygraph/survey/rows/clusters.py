"""Number the clusters and strata of a sample, and check that they allow a variance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dygraph.core.dataset import Dataset, label_order
from dygraph.core.types import Floats, Integers
from dygraph.errors import DygraphError, argument, caution, option
from dygraph.survey.frame.columns import Column
from dygraph.survey.rows.patterns import by_name

# Below this many degrees of freedom, a variance between clusters is off by a third or more.
_FEW_DEGREES_OF_FREEDOM = 20


def with_design(
    observed: Dataset, clusters: Column | None, strata: Column | None, *, found: bool = False
) -> Dataset:
    """Clusters are nested in strata, so one label in two strata makes two clusters.

    The columns are on the rows of `observed`. If the clusters were `found`, and not asked for,
    the rows without a label are not refused. Strata alone leave each person a unit.
    """
    stratum_of_row = None
    if strata is not None:
        _refuse_missing(strata, "strata")
        stratum_of_row = _dense(_ranks(strata))
    if clusters is None:
        return replace(observed, strata=stratum_of_row)
    if not found:
        _refuse_missing(clusters, "clusters")
    units = _with_strangers(_ranks(clusters), observed, clusters)
    if stratum_of_row is not None:
        units = stratum_of_row * (units.max() + 1) + units
    return replace(observed, clusters=_dense(units), strata=stratum_of_row)


def _refuse_missing(column: Column, role: str) -> None:
    if column.fault:
        raise DygraphError(f"column {column.name!r}, in {argument(role)}, {column.fault}")
    if blanks := len(column.codes) - column.answered:
        raise DygraphError(
            f"column {column.name!r}, in {argument(role)}, is blank in {blanks:,} of "
            f"{len(column.codes):,} rows; give those rows their labels, or remove them"
        )


def _ranks(column: Column) -> Integers:
    """(rows,) the place of each row's label among the sorted labels, or -1 for a blank."""
    order = sorted(range(len(column.labels)), key=lambda level: label_order(column.labels[level]))
    places = np.full(len(order) + 1, -1)
    places[order] = np.arange(len(order))
    return places[column.codes]


def _dense(numbers: Integers) -> Integers:
    return np.unique(numbers, return_inverse=True)[1]


def _with_strangers(ranks: Integers, observed: Dataset, column: Column) -> Integers:
    """Unlabelled rows are people of their own, but for those with the very same answers.

    Those cannot be told apart, in a table of counts or in any order of rows.
    """
    blank = np.flatnonzero(ranks < 0)
    if not len(blank):
        return ranks
    caution(
        f"{len(blank):,} rows have no {column.name!r}, and are taken for different people; "
        "if they belong to the person above them, fill the column down"
    )
    answers = observed.codes[:, blank][by_name(observed)]
    filled = ranks.copy()
    filled[blank] = len(column.labels) + np.unique(answers, axis=1, return_inverse=True)[1].ravel()
    return filled


def check_design(observed: Dataset) -> None:
    """The variance between units has (units - strata) degrees of freedom; there must be some."""
    if observed.clusters is None and observed.strata is None:
        return
    units = _units_by_stratum(observed)
    noun = "people" if observed.clusters is None else "clusters"
    total = int(units.sum())
    degrees_of_freedom = total - len(units)
    if total < 2:
        raise DygraphError(
            f"all rows are in one cluster, so no variance can be estimated; to take the rows "
            f"as independent, pass {option('clusters', False)}"
        )
    if degrees_of_freedom == 0:
        raise DygraphError(
            f"each of the {len(units):,} strata holds only one of the {noun}, so no variance can "
            f"be estimated; merge strata, leave out {argument('strata')}, or check that it was "
            f"not swapped with {argument('clusters')}"
        )
    if singletons := int((units == 1).sum()):
        caution(
            f"{singletons:,} of {len(units):,} strata {'holds' if singletons == 1 else 'hold'} "
            "only one "
            f"{'person' if observed.clusters is None else 'cluster'}, which is compared with the "
            "mean of all; that overstates the variance, so merge such a stratum with a similar one"
        )
    if degrees_of_freedom < _FEW_DEGREES_OF_FREEDOM and observed.clusters is not None:
        within = f" in {len(units):,} strata" if len(units) > 1 else ""
        caution(
            f"{total:,} clusters{within} are too few to estimate a variance well, so "
            "probabilities and intervals are rough; to learn the links within these very "
            f"clusters, make their column a variable, with {option('clusters', False)} and "
            f"{argument('columns')}"
        )
    elif observed.clusters is not None:
        _check_balance(np.bincount(observed.clusters, observed.weights))


def _check_balance(sizes: Floats | Integers) -> None:
    """By Kish's effective number of clusters."""
    effective = sizes.sum() ** 2 / (sizes**2).sum()
    if effective < _FEW_DEGREES_OF_FREEDOM / 2:
        caution(
            f"one cluster holds {sizes.max() / sizes.sum():.0%} of the sample, so the clusters "
            f"count for only {effective:.0f}, and probabilities and intervals are rough"
        )


def _units_by_stratum(observed: Dataset) -> Integers:
    """The clusters, or else the people, of each stratum that has any."""
    strata = np.zeros(len(observed.weights), int) if observed.strata is None else observed.strata
    if observed.clusters is None:
        units = np.ceil(np.bincount(strata, observed.people).round(6)).astype(int)
    else:
        stratum_of = np.full(observed.clusters.max() + 1, -1)
        stratum_of[observed.clusters] = strata
        units = np.bincount(stratum_of[stratum_of >= 0])
    return units[units > 0]
