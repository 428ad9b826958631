"""Apply the rule for missing values."""

from __future__ import annotations

from dataclasses import replace

from dygraph.core.dataset import MISSING, Dataset, complete_rows
from dygraph.errors import DygraphError, argument, listing, notify, option
from dygraph.survey.answers.levels import unused_label


def settle_missing(data: Dataset, rule: str) -> Dataset:
    # An empty column is set aside by the pipeline; it must not cost the others their rows.
    partial = [
        variable
        for variable, labels in enumerate(data.levels)
        if labels and MISSING in data.codes[variable]
    ]
    if rule == "error":
        incomplete = [
            name for name, row in zip(data.names, data.codes, strict=True) if MISSING in row
        ]
        if incomplete:
            raise DygraphError(
                f"values are missing in {listing(incomplete)}; "
                f"fill them in, or set {argument('missing')} to available, drop or level"
            )
    if rule == "level":
        levels = list(data.levels)
        for variable in partial:
            data.codes[variable][data.codes[variable] == MISSING] = len(levels[variable])
            levels[variable] += (unused_label("missing", levels[variable]),)
        names = tuple(data.names[variable] for variable in partial)
        return replace(data, levels=tuple(levels)).noting(missing_as_level=names)
    partial = [variable for variable in partial if len(data.levels[variable]) > 1]
    if rule == "drop" and partial:
        complete = complete_rows((data.codes[variable] for variable in partial), len(data.weights))
        if not complete.any():
            raise DygraphError(
                f"no row is complete, so {option('missing', 'drop')} leaves nothing; "
                f"use {option('missing', 'available')}"
            )
        dropped = float(data.people[~complete].sum())
        notify(f"{dropped:,.10g} of {data.people.sum():,.10g} rows are incomplete and dropped")
        return data.reweighted(data.weights * complete).noting(dropped=dropped)
    return data
