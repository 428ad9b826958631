"""The sizes past which dygraph refuses. docs/data.md lists them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dygraph.errors import DygraphError, listing

MAX_LEVELS = 250
MAX_VARIABLES = 5_000
MAX_TOTAL_COUNT = 1e15
MAX_TABLE_CELLS = 2**25
MAX_CLIQUE_CELLS = 2**22  # in a junction tree; all its tables may have four times as many
MAX_SELECTION_CELLS = 10_000
MAX_WEIGHT_RATIO = 1e13  # between a table's cells; past it, rounding swamps the lasso path
MAX_SUBSETS = 2_000_000_000
MAX_DENSE_BYTES = 2**31

SCALE_POINTS = 12  # a numeric column with no more values than this is a rating scale


def check_cells(names: Sequence[object], sizes: Sequence[int], limit: int, remedy: str) -> int:
    """Return the number of cells of a table, or refuse it. Python integers cannot overflow."""
    cells = math.prod(int(size) for size in sizes)
    if cells > limit:
        count = f"{cells:,}" if cells < 10**30 else f"about 1e{math.log10(cells):.0f}"
        raise DygraphError(
            f"the table of {listing(names)} would have {count} cells, "
            f"over the limit of {limit:,}; {remedy}"
        )
    return cells


def too_uneven(table: str) -> DygraphError:
    return DygraphError(
        f"the cells of {table} differ in precision by more than {MAX_WEIGHT_RATIO:g}, "
        "too much to select terms reliably; raise the prior"
    )


def check_dense(what: str, rows: int, columns: int, remedy: str) -> None:
    """Refuse a matrix of floats that would not fit in memory."""
    size = 8 * rows * columns
    if size > MAX_DENSE_BYTES:
        raise DygraphError(
            f"{what} would be {rows:,} x {columns:,} numbers ({size / 2**30:,.1f} GiB), "
            f"over the limit of {MAX_DENSE_BYTES / 2**30:g} GiB; {remedy}"
        )


def check_total(total: float) -> None:
    if total == 0:
        raise DygraphError("the table is empty: all its counts or weights are zero")
    if total > MAX_TOTAL_COUNT:
        raise DygraphError(
            f"the counts add up to {total:.3g}, over the limit of {MAX_TOTAL_COUNT:g}; "
            "check that they are counts of observations"
        )
