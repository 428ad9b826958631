"""Tell a table of counts from rows of numeric answers, and turn it into weighted rows.

Nothing but the shape and the values can tell them apart. So a table is read as counts only on good
evidence, and with less, the rows stay as they are and the user is told how to say otherwise.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from dygraph.core.limits import SCALE_POINTS
from dygraph.core.spelling import fold, looks_numeric, meaning
from dygraph.core.types import Floats
from dygraph.errors import DygraphError, caution, listing, notify, option, plural
from dygraph.survey.columns import Column, factorize, shown
from dygraph.survey.frames import Frame
from dygraph.survey.layouts.axes import Axis, says_total
from dygraph.survey.layouts.crosstab import LEAST_FILLED, Crosstab, Grid, crosstabs, stated_crosstab
from dygraph.survey.layouts.matrices import is_symmetric
from dygraph.survey.order.scales import order_of_labels, yes_or_no
from dygraph.survey.rows.clusters import is_person_identifier
from dygraph.survey.rows.weights import COUNT_NAMES, TOTAL_NAMES

_FEW_LEVELS = 20  # a variable down the side with more may be people, places or days
_LEAST_COLLISIONS = 5  # pairs of people who would share their labels, if the rows were people


def likely_table(grid: Grid) -> Crosstab | None:
    """The reading of the grid that could well be a table of counts, if there is one."""
    return next((table for table in crosstabs(grid) if _is_likely(table)), None)


def stated_table(grid: Grid, headings: Sequence[str]) -> Frame:
    table = stated_crosstab(grid, headings)
    if table is None:
        raise DygraphError(
            f"the counts cannot be in {listing(headings)}: each must be a column of numbers of 0 "
            "or more, and some other column must label the rows"
        )
    _refuse_text(table)
    return _announced(table, is_plain=True)


def settle_table(table: Crosstab, named: Collection[str]) -> Frame | None:
    """Its cells, if it surely holds counts and the user has `named` none of their columns."""
    if not _is_sure(table) or not set(named).isdisjoint(table.headings):
        _caution_of_counts(table)
        return None
    _refuse_text(table)
    _refuse_other_figures(table)
    return _announced(table, is_plain=_is_laid_out(table))


def _is_likely(table: Crosstab) -> bool:
    down = table.down
    if not down.names or not down.is_distinct or _is_matrix(table) or _lists_people(down):
        return False
    if len(table.headings) == 1:  # a frequency table, which needs no help unless it is nested
        is_nested = table.has_blanks or table.has_layers or table.has_subtotals
        return is_nested and len(down.names) > 1 and _is_crossed(table)
    if any(fold(heading) in COUNT_NAMES for heading in table.headings):
        return False
    if len(down.names) > 1 and not _is_crossed(table):
        return False
    if _is_laid_out(table) and _has_few_levels(table):
        return True
    if not _is_whole(table):
        return _holds_shares(table)
    if len(down.names) > 1:
        return _has_few_levels(table) or _is_large(table)
    has_words = not any(looks_numeric(labels[0]) for labels in down.entries)
    mostly_large = np.mean(np.nan_to_num(table.counts).max(axis=0) > SCALE_POINTS) > 0.5
    is_few = _has_few_levels(table)
    return (is_few and _headings_are_levels(table)) or (has_words and bool(mostly_large))


def _is_sure(table: Crosstab) -> bool:
    if _is_laid_out(table) or len(table.headings) == 1 or _holds_shares(table):
        return _has_few_levels(table) or _is_large(table)
    if _column_of_trials(table) or not _has_few_levels(table):
        return False
    is_unnamed = not any(table.down.names)
    has_shape = _is_crossed(table, 0.75) if len(table.down.names) > 1 else is_unnamed
    return _headings_are_levels(table) or (has_shape and _is_large(table))


def _is_laid_out(table: Crosstab) -> bool:
    """Rows of answers have no layers of headings, and no row that adds up the others."""
    return table.has_layers or table.margin_rows > 0


def _is_crossed(table: Crosstab, least_filled: float = 1 / 3) -> bool:
    """Whether the rows go through the combinations of their labels, as people would not.

    A few people may do so by chance, so a short table must fill a share of the combinations.
    """
    down = table.down
    rows = len(down.entries)
    least = max(0.5 ** (len(down.names) - 1), LEAST_FILLED)
    if max(down.sizes) == rows or down.share_filled <= least:
        return False
    collisions = rows * (rows - 1) / 2 / math.prod(down.sizes)
    is_arranged = _is_laid_out(table) or table.has_blanks
    return is_arranged or down.share_filled >= least_filled or collisions >= _LEAST_COLLISIONS


def _lists_people(down: Axis) -> bool:
    return any(is_person_identifier(column, None) for column in _columns(down, "row"))


def _has_few_levels(table: Crosstab) -> bool:
    return max(table.down.sizes) <= _FEW_LEVELS


def _is_whole(table: Crosstab) -> bool:
    return not (np.nan_to_num(table.counts) % 1).any() and not table.has_percent_signs


def _is_large(table: Crosstab) -> bool:
    """Whether the numbers are too large and too varied for points on a scale."""
    values = np.unique(np.nan_to_num(table.counts))
    return bool(values[-1] > SCALE_POINTS and len(values) > min(table.counts.size / 2, 12))


def _is_matrix(table: Crosstab) -> bool:
    return len(table.counts) > 2 and is_symmetric(table.counts)


def _headings_are_levels(table: Crosstab) -> bool:
    """Whether they are answers, such as "Better", "Same" and "Worse", and no questions."""
    labels = [entry[-1] for entry in table.across.entries]
    if labels == [entry[-1] for entry in table.down.entries]:
        return True
    are_numbered = len({re.sub(r"\d+$", "", label) for label in labels}) == 1
    is_yes_no = sorted(map(str, map(yes_or_no, labels))) == ["False", "True"]
    return is_yes_no or (not are_numbered and order_of_labels(labels) is not None)


def _holds_shares(table: Crosstab) -> bool:
    """Whether fractions add up to 1 or 100, in each row, each column or in all."""
    if table.has_percent_signs:
        return True
    sums = (table.counts.sum(axis=1), table.counts.sum(axis=0), table.counts.sum())
    return not _is_whole(table) and any(
        np.allclose(totals, whole, rtol=0.02) for totals in sums for whole in (1, 100)
    )


def _column_of_trials(table: Crosstab) -> str | None:
    """A column such as "n" that may count everyone, beside those who had some event."""
    labels = (entry[-1] for entry in table.across.entries)
    return next((label for label in labels if fold(label) in TOTAL_NAMES), None)


def _refuse_text(table: Crosstab) -> None:
    if hidden := int(np.isnan(table.counts).sum()):
        raise DygraphError(
            f"this is a table of counts with {plural(hidden, 'cell')} of text, such as '<5' or "
            "'n/a'; put a number in each"
        )


def _refuse_other_figures(table: Crosstab) -> None:
    labels = {label for axis in (table.down, table.across) for e in axis.entries for label in e}
    has_margins = table.margin_rows + table.margin_columns > 0
    if _holds_shares(table):
        fault = "holds percentages or shares"
    elif totals := sorted(filter(says_total, labels)):
        fault = f"has {totals[0]!r}, which is not the sum of its cells"
    elif _ends_in_a_faulty_total(table.counts) or _ends_in_a_faulty_total(table.counts.T):
        fault = "its last row or column is the sum of the others in some cells and not in all"
    elif not _is_whole(table) and not has_margins and len(table.headings) > 1:
        fault = "holds fractions, which may be means"
    else:
        return
    raise DygraphError(
        f"this is laid out as a contingency table, but {fault}; give the count of each cell, or "
        f"pass {option('counts', False)} if each row is one observation"
    )


def _ends_in_a_faulty_total(counts: Floats) -> bool:
    adds_up = (counts[:-1].sum(axis=0) == counts[-1]) & (counts[-1] > SCALE_POINTS)
    return len(counts) > 2 and adds_up.sum() >= max(len(adds_up) / 2, 2)


def _caution_of_counts(table: Crosstab) -> None:
    labels = [entry[-1] for entry in table.across.entries]
    remedy = (
        f"pass {option('counts', ','.join(labels))}, or give them the role counts in the codebook"
    )
    if trials := _column_of_trials(table):
        remedy = (
            f"they must count different people, so take the others away from {trials!r} if it "
            f"counts everyone; then {remedy}"
        )
    caution(
        f"each row is read as one observation, but {listing(labels, 4)} may be the counts of a "
        f"contingency table. If so, {remedy}; if not, pass {option('counts', False)}"
    )


def _announced(table: Crosstab, is_plain: bool) -> Frame:
    frame = _cells(table)
    if table.skipped:
        notify(f"skipped around the table: {listing(table.skipped, 3)}")
    message = (
        f"the data are read as a contingency table of {table.counts.sum():,.10g} observations by "
        f"{listing(frame.names)}"
    )
    if table.margin_rows or table.margin_columns:
        message += ", without its margins"
    row_sums = table.counts.sum(axis=1)
    if len(table.headings) > 1 and (np.abs(row_sums - 100) <= 2).all():
        caution(f"{message}; but its rows add up to 100, and percentages give a wrong graph")
    elif is_plain:
        notify(message)
    else:
        caution(f"{message}; pass {option('counts', False)} if each row is one observation")
    return frame


def _cells(table: Crosstab) -> Frame:
    """A row for each occupied cell."""
    rows, places = np.nonzero(table.counts)
    if not len(rows):
        raise DygraphError("the table is empty: all its counts are 0")
    columns = [column.on_rows(rows) for column in _columns(table.down, "row")]
    if len(table.across.entries) > 1:
        columns += [column.on_rows(places) for column in _columns(table.across, "column")]
    return Frame(columns, table.counts[rows, places], tabulated=True)


def _columns(axis: Axis, unnamed: str) -> list[Column]:
    """A row for each entry. Labels that are all numbers become numbers, as in any file."""
    columns = []
    for place, labels in enumerate(zip(*axis.entries, strict=True)):
        texts = [label for label in dict.fromkeys(labels) if label not in ("", "NA", "<NA>")]
        values = dict(zip(texts, shown(texts, [meaning(text, ".") for text in texts]), strict=True))
        number = f" {place + 1}" if len(axis.names) > 1 else ""
        name = axis.names[place] or f"{unnamed}{number}"
        columns.append(factorize(name, pd.Series(map(values.get, labels), dtype=object)))
    return columns
