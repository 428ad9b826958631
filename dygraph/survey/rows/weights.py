"""What each row counts for: find the column of frequencies, and read counts and weights."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dygraph.core.dataset import Dataset, level_counts
from dygraph.core.design import effective_weights
from dygraph.core.limits import check_total
from dygraph.core.origin import Origin
from dygraph.core.spelling import is_total, is_total_row, refuse_margins
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError, argument, caution, listing, notify, option
from dygraph.survey.columns import Column
from dygraph.survey.frames import Frame
from dygraph.survey.roles.appearance import no_answer
from dygraph.survey.rows.clusters import is_person_identifier
from dygraph.survey.specs import ColumnSpec

_SURE_NAMES = ("count", "freq", "frequency")
TOTAL_NAMES = ("n", "number", "total")  # beside other counts, these may count everyone
COUNT_NAMES = (*_SURE_NAMES, "counts", "freqs", "frequencies", "weight", "weights")


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """The rows that count, in which the values that the user calls missing are missing."""

    variables: list[Column]
    clusters: Column | None
    strata: Column | None
    adjusted: list[Column]
    people: Floats  # (rows,) how many each row stands for
    sampling_weights: Floats | None  # (rows,) the sampling weight of each of them

    @property
    def weights(self) -> Floats:
        return self.people if self.sampling_weights is None else self.people * self.sampling_weights


def weighted_rows(
    frame: Frame, origin: Origin, specs: Mapping[Name, ColumnSpec], *, skip_total: bool
) -> WeightedRows:
    """This precedes levels, as quantiles need weights.

    With `skip_total`, a last row whose count is the sum of the others does not count.
    """
    by_name = dict(zip(frame.names, frame.columns, strict=True))
    people = np.ones(frame.rows) if frame.counts is None else frame.counts
    sampling = None
    for name in origin.named("counts"):
        counts = read_weights(by_name[name], f"column {name!r}")
        if skip_total:
            variables = [by_name[variable] for variable in origin.named("variable")]
            counts = without_total_row(variables, counts)
        people = people * counts
    for name in origin.named("weights"):
        sampling = read_weights(by_name[name], f"column {name!r}", "weight")
        if dropped := people[sampling == 0].sum():
            notify(f"rows with a weight of 0 are dropped: {dropped:,.10g}")
        people = people * (sampling > 0)
        check_total(float(people.sum()))
    kept = people > 0

    def columns(names: Iterable[Name]) -> list[Column]:
        named = [by_name[name] for name in names]
        counted = named if kept.all() else [column.on_rows(kept) for column in named]
        return [column.without(specs[column.name].na) for column in counted]

    sampling_weights = None
    if sampling is not None and np.ptp(sampling[kept]):
        sampling_weights = effective_weights(sampling[kept], people[kept])
    return WeightedRows(
        variables=columns(origin.named("variable")),
        clusters=next(iter(columns(origin.named("clusters"))), None),
        strata=next(iter(columns(origin.named("strata"))), None),
        adjusted=columns(
            name for name, spec in specs.items() if spec.adjusted or spec.role == "adjusted"
        ),
        people=people[kept],
        sampling_weights=sampling_weights,
    )


def read_weights(column: Column, what: str, noun: str = "count") -> Floats:
    if column.fault:
        raise DygraphError(f"{what} {column.fault}")
    if column.typed is not None and column.typed.doubtful:
        comma = option("decimal", ",")
        number = f"in {what}, {column.typed.doubtful!r}"
        if column.typed.decimal is None:
            raise DygraphError(
                f"{number} could have a decimal mark or a thousands separator; "
                f"pass {comma} or {option('decimal', '.')}"
            )
        if noun == "count":
            caution(f"{number} is read as a fraction; if not, pass {comma}")
    weights = column.values()
    bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        value = column.label_in(bad[0])
        if value is None:
            fault = f"a missing {noun}"
        elif weights[bad[0]] < 0:
            fault = f"a negative {noun}, {value!r},"
        else:
            fault = f"the {noun} {value!r}"
        raise DygraphError(
            f"{what} has {fault} in row {bad[0] + 1:,}; {noun}s must be finite numbers, 0 or more"
        )
    check_total(float(weights.sum() if noun == "count" else weights.any()))
    return weights


def without_total_row(columns: list[Column], weights: Floats) -> Floats:
    """Give no weight to a last row that adds up the others and belongs to no cell."""
    if len(weights) < 3 or not math.isclose(weights[-1], weights[:-1].sum(), rel_tol=1e-9):
        return weights
    if not is_total_row([column.label_in(-1) for column in columns], adds_up=True):
        return weights
    notify(
        f"the last row is skipped, as its count of {weights[-1]:,.10g} is the total of the others"
    )
    return np.r_[weights[:-1], 0.0]


def refuse_totals(data: Dataset) -> None:
    """In a frequency table, a level such as "Total" may hold the margin of the others."""
    if data.origin.counts is None:
        return
    for name, labels, codes in zip(data.names, data.levels, data.codes, strict=True):
        if any(map(is_total, labels)):
            refuse_margins(name, labels, level_counts(codes, data.people, len(labels)))


def _named(column: Column, names: tuple[str, ...] = COUNT_NAMES + TOTAL_NAMES) -> bool:
    return str(column.name).strip().casefold() in names


def find_counts(frame: Frame, specs: Mapping[Name, ColumnSpec]) -> Name | None:
    """The name of the frequency column. Never a categorical, or one that the user gave a role."""
    free = [
        column
        for column in frame.columns
        if specs[column.name].role is None and not column.declared
    ]
    named = [column for column in free if _named(column)]
    sure = [column for column in named if _named(column, _SURE_NAMES) and _mostly_numbers(column)]
    if len(sure) > 1:
        raise DygraphError(
            f"columns {listing(column.name for column in sure)} could each hold the counts; "
            f"choose one with {argument('counts')}"
        )
    if sure and len(frame.columns) > 1:
        return sure[0].name if _holds_counts(sure[0], frame, specs) else None
    if frame.tool is None:
        for column in dict.fromkeys([*named, frame.columns[-1], frame.columns[0]]):
            if column in free and not no_answer(column, column.level_counts()):
                _question_layout(frame, column)
    return None


def _holds_counts(column: Column, frame: Frame, specs: Mapping[Name, ColumnSpec]) -> bool:
    """Whether a column with the name of counts has them. Either way, the user is told."""
    others = [
        other
        for other in frame.columns
        if other is not column
        and not (specs[other.name].role == "set aside" and len(other.labels) == frame.rows)
    ]
    doubt = "this is a survey tool's export" if frame.tool else _is_an_answer(column, others)
    if doubt:
        caution(
            f"column {column.name!r} is read as a variable, because {doubt}; "
            f"if it holds frequencies, pass {option('counts', column.name)}"
        )
    else:
        notify(
            f"column {column.name!r} is read as frequencies; "
            f"pass {option('counts', False)} if it is a variable"
        )
    return not doubt


def _is_an_answer(column: Column, others: list[Column]) -> str | None:
    """Why a column with the name of counts is an item in a file of respondents, if it is."""
    answers = [other for other in others if not no_answer(other, other.level_counts())]
    if _rows_repeat(others) or (len(answers) > 1 and _rows_repeat(answers)):
        return "the other columns' rows repeat"
    values = column.values()
    cells = math.prod(max(len(other.labels), 1) for other in answers)
    if len(answers) < 4 or len(values) * 10 > cells:
        return None
    is_large = np.nanmax(values, initial=0) > 30 and len(answers) == len(others)
    if is_large or (values % 1 > 0).any():
        return None
    # Where whole rows repeat, rows that differ in a single answer are commoner still.
    keys = np.random.default_rng(0).integers(2**62, size=len(answers))
    keyed = list(zip(answers, keys, strict=True))
    whole = sum(other.codes.astype(np.int64) * key for other, key in keyed)
    near = np.zeros(len(values), np.bool_)
    for other, key in keyed:
        but_this = whole - other.codes.astype(np.int64) * key
        near |= pd.Series(but_this).duplicated(keep=False).to_numpy()
    repeated = values != 1
    if repeated.sum() >= 10 and near[repeated].mean() < 0.4:
        return "the rows are too unlike one another for any to have repeated"
    return None


def _mostly_numbers(column: Column) -> bool:
    doubtful = column.typed is not None and bool(column.typed.doubtful)
    return doubtful or np.isfinite(column.values()).mean() > 0.5


def _rows_repeat(columns: list[Column]) -> bool:
    return bool(
        pd.DataFrame(dict(enumerate(column.codes for column in columns))).duplicated().any()
    )


def _question_layout(frame: Frame, column: Column) -> None:
    """Speak up when a numeric column stands beside one row for each cell of a table."""
    if not 3 <= len(frame.columns) <= math.log2(frame.rows) + 3:
        return
    if len(column.labels) < 3 or not (column.values() >= 0).all():
        return
    others = [other for other in frame.columns if other is not column and other.labels]
    if any(is_person_identifier(other, None) for other in others):  # long data, or a diary
        return
    if any(len(other.labels) == frame.rows for other in others):  # no variable of a table
        return
    filled = frame.rows / max(math.prod(len(other.labels) for other in others), 1)
    least = 0.25 if _named(column) else 0.4 if frame.rows >= 12 else 1
    if not least <= filled <= 2 ** len(others) or _rows_repeat(others):
        return
    message = (
        f"the data look like a frequency table with its counts in column {column.name!r}; pass "
        f"{option('counts', column.name)}, or {option('counts', False)} if each row is one "
        "observation"
    )
    if _named(column):
        raise DygraphError(message)
    caution(message)
