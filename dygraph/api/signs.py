"""What the signs of a run's edges rest on, said as notices."""

from __future__ import annotations

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.limits import SCALE_POINTS
from dygraph.core.types import Flags, Name
from dygraph.errors import argument, caution, examples, listing, notify, option, plural
from dygraph.results.run import Run
from dygraph.survey.codebook.entries import ALWAYS
from dygraph.survey.order.detect import high_levels_line

_LEAST_PEOPLE = 20  # fewer may share two codes by chance


def report_orders(run: Run) -> None:
    """The orders that the data overruled, and those that may be wrong all the same."""
    data = run.data
    signed = np.zeros(len(data.names), np.bool_)
    overruled = []
    for variable, name in enumerate(data.names):
        scores = run.decision.scores_of(variable)
        if scores is not None and name in data.orders:
            signed[variable] = scores[1]
            if not signed[variable] and not data.has_fixed_scores(variable):
                overruled.append(name)
    if overruled:
        notify(
            f"{plural(len(overruled), 'variable')} will have no signs: the links of "
            f"{listing(overruled, 3)} do not follow the order of the codes. To keep it, write "
            f"{ALWAYS!r} under ordered in the codebook, or list the levels in {argument('ordered')}"
        )
    in_doubt = signed & (data.sizes > 2) & (data.sizes <= SCALE_POINTS) & run.adjacency.any(axis=0)
    for variable in np.flatnonzero(in_doubt).tolist():
        in_doubt[variable] = data.may_be_mere_codes(variable)
    _report_bare_codes(run, in_doubt)
    by_codes = [name in data.orders and data.orders[name].by_codes for name in data.names]
    _report_shared_code(run, signed & (data.sizes > 2) & np.array(by_codes, np.bool_))


def _report_bare_codes(run: Run, in_doubt: Flags) -> None:
    if names := sorted((run.data.names[one] for one in np.flatnonzero(in_doubt)), key=str):
        notify(
            f"the signs of {examples(names)} take the numbers as running from low to high; where "
            "they only stand for names, write 'no' under ordered in the codebook",
            "signs",
        )


def _report_shared_code(run: Run, numbered: Flags) -> None:
    """If the very same people have the last code of two columns, it is seldom a step of a scale."""
    data = run.data
    weighed = numbered.copy()
    weighed[list(run.decision.sources)] = False
    shared = {}
    for pair in np.argwhere(np.triu(run.adjacency) & weighed & weighed[:, None]).tolist():
        lasts = [data.labels(one).index(_highest(data, one)) for one in pair]
        first, second = (data.codes[one] == last for one, last in zip(pair, lasts, strict=True))
        if (first == second).all() and data.people[first].sum() >= _LEAST_PEOPLE:
            for variable, last in zip(pair, lasts, strict=True):
                shared[data.names[variable]] = [data.labels(variable)[last]]
    if shared:
        codes = dict(sorted(shared.items(), key=str)[:4])
        caution(
            f"{examples(codes)} have their highest code in the very same rows; if it means that a "
            f"question was not asked, their signs are wrong, so pass {option('na', codes)}"
        )


def _highest(data: Coded, variable: int) -> Name:
    """Of the levels on its scale that occur."""
    return [level for level in data.order(variable).levels if level in data.levels[variable]][-1]


def report_high_levels(run: Run) -> None:
    """Variables that have edges, and many answers, are named first."""
    data = run.data
    if not run.settings.weigh or len(data.names) < 2:
        return
    isolated = ~run.adjacency.any(axis=0)
    names = [data.names[variable] for variable in np.lexsort((-data.observed, isolated))]
    if line := high_levels_line({name: data.orders[name] for name in names if name in data.orders}):
        notify(line, "signs")
