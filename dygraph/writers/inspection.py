"""How each column of a data set is read, as text."""

from __future__ import annotations

import textwrap

from dygraph.data.observations import MISSING, Observations
from dygraph.writers.text import WIDTH, counted, printable

_MOST_LEVELS = 20


def describe_columns(data: Observations) -> str:
    lines = [
        f"{counted(round(data.people.sum(), 6), 'row')}, {counted(len(data.names), 'variable')}"
    ]
    for name, role in data.origin.roles.items():
        details = [f"{role.role}: {role.reason}"]
        if role.role == "variable":
            at = data.names.index(name)
            gaps = data.people[data.codes[at] == MISSING].sum()
            details = [
                f"variable, {data.kind(name)}, {gaps:,.10g} missing: {role.reason}",
                _levels(data, at),
            ]
            if name in data.derived:
                details.append(f"derived from: {', '.join(map(str, data.derived[name]))}")
            if name in data.origin.questions:
                details.append(f"label: {data.origin.questions[name]}")
        lines += ["", textwrap.fill(printable(name), WIDTH)]
        lines += [
            textwrap.fill(printable(own), WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for own in details
        ]
    return "\n".join(lines)


def _levels(data: Observations, at: int) -> str:
    labels, order = data.levels[at], data.orders.get(data.names[at])
    scale = [str(own) for own in (order.levels if order else labels) if own in labels]
    if len(scale) > _MOST_LEVELS:
        scale = [*scale[:5], f"({len(scale) - 10} more)", *scale[-5:]]
    off = [str(own) for own in labels if order and own not in order.levels]
    return (
        f"levels: {(' < ' if order else ' | ').join(scale)}"
        + f"; off the scale: {' | '.join(off)}" * bool(off)
    )
