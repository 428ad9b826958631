"""The adjusted odds ratios of one outcome, as an epidemiologist publishes them.

Unlike the links' sizes they are not shrunk: they come from an ordinary logistic regression on the
rows that have every value.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, stats

from dygraph.core.dataset import MISSING, Dataset, locate
from dygraph.core.design import SamplingDesign
from dygraph.core.limits import SCALE_POINTS
from dygraph.core.runtime.workers import serial_blas
from dygraph.core.text import counted
from dygraph.core.types import Flags, Floats, Integers, Name
from dygraph.errors import DygraphError, argument, listing, notify
from dygraph.model.logistic import LogisticFit, fit_logistic
from dygraph.results.run import Run

COLUMNS = ("outcome", "variable", "level", "reference", "odds_ratio", "low", "high")
PER_UNIT = "per unit"
_MOST_PARAMETERS = 1500
_LARGE_DESIGN = 30  # degrees of freedom, under which intervals take Student's quantile


class _Column(NamedTuple):
    """A factor, or else an amount."""

    name: Name
    labels: Sequence[Name] = ()  # in the table's order
    codes: Integers | None = None  # (rows,) places in `labels`, or -1
    amounts: Floats | None = None  # (rows,) or NaN
    ordered: bool = False

    @property
    def known(self) -> Flags:
        if self.codes is not None:
            return self.codes >= 0
        assert self.amounts is not None
        return np.isfinite(self.amounts)


class _Term(NamedTuple):
    """A column as predictors."""

    name: Name
    levels: list[Name]
    reference: Name
    values: sparse.csr_array  # (rows, levels)
    unit: float = 1.0  # of an amount, which `values` are divided by


def odds_ratio_table(
    data: Dataset, run: Run, outcome: Name, adjust: Sequence[Name], reference: Mapping[Name, Any]
) -> pd.DataFrame:
    """The predictors are the outcome's neighbours, `adjust`, and what the run adjusted for."""
    neighbours = _neighbours(run, outcome)
    wanted = {*neighbours, *adjust, *data.adjusted}
    names = [name for name in data.origin.columns or data.names if name in wanted]
    answer = _factor(data, run, outcome)
    columns = [_predictor(data, run, name, name in reference) for name in names]
    used = np.all([column.known for column in (answer, *columns)], axis=0)

    of_outcome = _term(answer, used, data.weights, reference)
    if not of_outcome.levels:
        raise DygraphError(
            f"{outcome!r} does not vary in the rows that have all of {listing([outcome, *names])}"
        )
    terms = [_term(column, used, data.weights, reference) for column in columns]
    fit, quantile = _fit(data, of_outcome, terms, used)
    table = _table(of_outcome, terms, fit, quantile)
    table = table[table["variable"] != data.origin.column("clusters")].reset_index(drop=True)

    _report_rows(data, outcome, neighbours, used, terms)
    _report_limits(table)
    _report_products(run, outcome, neighbours)
    return table


def _neighbours(run: Run, outcome: Name) -> list[Name]:
    """Less those that are computed from the outcome, which would predict it perfectly."""
    data = run.data
    if outcome not in data.position:
        raise DygraphError(f"{outcome!r} is constant or empty, so it has no odds")
    variable = data.position[outcome]
    joined = np.flatnonzero(run.adjacency[variable]).tolist()
    sources = run.decision.derived_variables
    if derived := [data.names[other] for other in joined if variable in sources.get(other, ())]:
        notify(f"the odds ratios leave out {listing(derived)}, as derived from {outcome!r}", "odds")
    return [data.names[other] for other in joined if data.names[other] not in derived]


def _factor(data: Dataset, run: Run, name: Name) -> _Column:
    place = data.names.index(name)
    order: Integers = np.arange(len(data.levels[place]))
    ordered = name in data.orders
    if (variable := run.data.position.get(name)) is not None:
        order = run.data.ranks[variable][run.data.low_to_high(variable)]
        _, signed = run.decision.scores_of(variable) or (None, True)
        ordered = ordered and signed
    places = np.full(MISSING + 1, -1)
    places[order] = np.arange(len(order))
    labels = [data.levels[place][level] for level in order]
    return _Column(name, labels, places[data.codes[place]], ordered=ordered)


def _predictor(data: Dataset, run: Run, name: Name, has_reference: bool) -> _Column:
    """Many numbers are an amount, unless the user has chosen a reference among them."""
    if name in data.amounts and not has_reference:
        return _Column(name, amounts=data.amounts[name])
    if name in data.adjusted:
        labels = data.adjusted_labels[name]
        codes = data.adjusted[name]
        is_blank = np.array([label is None for label in labels])
        return _Column(name, labels, np.where(is_blank[codes], -1, codes), ordered=len(labels) == 2)
    factor = _factor(data, run, name)
    scale = data.orders[name].levels if factor.ordered else ()
    numeric = all(isinstance(label, int | float) for label in scale)
    if has_reference or len(scale) <= SCALE_POINTS or not numeric:
        return factor
    numbers = np.array([*(label if label in scale else np.nan for label in factor.labels), np.nan])
    return _Column(name, amounts=numbers.astype(float)[factor.codes])


def _term(column: _Column, used: Flags, weights: Floats, reference: Mapping[Name, Any]) -> _Term:
    """By default the reference is the low end of a scale, and otherwise the commonest level."""
    if column.amounts is not None:
        amounts = column.amounts[used]
        unit = float(amounts.std()) if used.any() and np.ptp(amounts) else 1.0
        values = np.zeros((len(used), 1))
        values[used, 0] = (amounts - amounts.sum() / max(len(amounts), 1)) / unit
        return _Term(column.name, [PER_UNIT], "", sparse.csr_array(values), unit)

    assert column.codes is not None
    masses = np.bincount(column.codes[used], weights[used], len(column.labels))
    baseline = int((masses > 0).argmax() if column.ordered else masses.argmax())
    if column.name in reference:
        what = f"reference level of {column.name!r}"
        (baseline,) = locate([reference[column.name]], column.labels, what)
        if not masses[baseline]:
            raise DygraphError(f"no complete row has the {what}, {column.labels[baseline]!r}")
    others = [level for level in np.flatnonzero(masses).tolist() if level != baseline]
    rows = np.flatnonzero(used)
    shape = (len(used), len(column.labels))
    indicators = sparse.csr_array((np.ones(len(rows)), (rows, column.codes[rows])), shape)
    levels = [column.labels[level] for level in others]
    return _Term(column.name, levels, column.labels[baseline], indicators[:, others])


def _fit(
    data: Dataset, outcome: _Term, terms: list[_Term], used: Flags
) -> tuple[LogisticFit, float]:
    """Also the quantile of the 95% limits."""
    parts = [sparse.csr_array(np.ones((len(used), 1))), *(term.values for term in terms)]
    predictors = sparse.csr_array(sparse.hstack(parts))
    if (parameters := predictors.shape[1] * len(outcome.levels)) > _MOST_PARAMETERS:
        largest = max([outcome, *terms], key=lambda term: len(term.levels))
        raise DygraphError(
            f"the odds ratios of {outcome.name!r} need {parameters:,} parameters, and the limit is "
            f"{_MOST_PARAMETERS:,}; group the levels of {largest.name!r}, or leave it out"
        )
    design = _design(data)
    freedom = np.inf if design is None else design.degrees_of_freedom
    outcomes = (outcome.values @ np.arange(1, len(outcome.levels) + 1)).astype(np.int64)
    with serial_blas():
        fit = fit_logistic(predictors, outcomes, data.weights * used, design)
    distribution = stats.norm if freedom >= _LARGE_DESIGN else stats.t(freedom)
    return fit, float(distribution.ppf(0.975))


def _design(data: Dataset) -> SamplingDesign | None:
    if data.clusters is not None:
        return SamplingDesign.of_clusters(data.clusters, data.strata)
    if data.strata is None and data.sampling_weights is None:
        return None
    one_stratum = np.zeros(len(data.weights), np.int64)
    return SamplingDesign.of_people(
        data.people, one_stratum if data.strata is None else data.strata
    )


def _table(outcome: _Term, terms: list[_Term], fit: LogisticFit, quantile: float) -> pd.DataFrame:
    predictors = [(term, level) for term in terms for level in term.levels]
    units = np.array([term.unit for term, _ in predictors])
    logs = fit.coefficients[:, 1:] / units
    margins = quantile * fit.errors[:, 1:] / units
    centres = np.where(np.isfinite(logs), logs, 0.0)
    labels = [
        (answer, term.name, level, term.reference)
        for answer in outcome.levels
        for term, level in predictors
    ]
    with np.errstate(over="ignore"):
        ratios = np.exp([logs, centres - margins, centres + margins]).reshape(3, -1)
    table = pd.DataFrame(labels, columns=list(COLUMNS[:4]), dtype=object)
    table = table.assign(**dict(zip(COLUMNS[4:], ratios, strict=True)))
    table.attrs |= {"outcome": outcome.name, "reference": outcome.reference}
    return table


def _report_rows(
    data: Dataset, outcome: Name, neighbours: list[Name], used: Flags, terms: list[_Term]
) -> None:
    if not terms:
        notify(
            f"{outcome!r} has no neighbours, and so no odds ratios; name predictors in "
            f"{argument('adjust')}",
            "odds",
        )
    if neighbours:
        notify(
            f"the neighbours of {outcome!r} were chosen from the same data, so the weaker odds "
            "ratios are overstated, and their intervals too narrow",
            "odds",
        )
    if left_out := data.people[~used].sum():
        notify(f"the odds ratios leave out {counted(round(left_out, 6), 'row')} with gaps", "odds")
    if constant := [term.name for term in terms if not term.levels]:
        notify(f"no odds ratio for {listing(constant)}: constant in the rows used", "odds")


def _report_limits(table: pd.DataFrame) -> None:
    ratios = table["odds_ratio"]
    for chosen, remark in (
        (ratios.isin([0, np.inf]), "is infinite or zero, as some outcome never occurs there"),
        (ratios.isna(), "is undefined, as it cannot be told from the other predictors'"),
    ):
        if chosen.any():
            rows = table[chosen]
            levels = dict.fromkeys(zip(rows["variable"], rows["level"], strict=True))
            named = listing([f"{name} = {level}" for name, level in levels])
            notify(f"the odds ratio of {named} {remark}", "odds")


def _report_products(run: Run, outcome: Name, neighbours: list[Name]) -> None:
    data = run.data
    for name in neighbours:
        if thirds := run.decision.thirds(data.position[outcome], data.position[name]):
            others = listing([data.names[third] for third in thirds])
            notify(
                f"the effect of {name!r} varies with {others}, so its odds ratios are averages",
                "odds",
            )
