"""How each column of a data set is read, as text. It lists all that the notices count."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping

from dygraph.core.canonical import canonical_form
from dygraph.core.dataset import MISSING, Dataset
from dygraph.core.names import column_shorts
from dygraph.core.text import WIDTH, counted, printable
from dygraph.core.types import Name
from dygraph.survey.answers.missing import find_filters

_MOST_LEVELS = 20


def describe_columns(data: Dataset) -> str:
    shorts = column_shorts(data.origin, data.names)
    filters = find_filters(canonical_form(data, "modal")) if MISSING in data.codes else {}
    rows = counted(round(data.people.sum(), 6), "row")
    lines = [f"{rows}, {counted(len(data.names), 'variable')}"]
    for name, role in data.origin.roles.items():
        details = [f"{role.role}: {role.reason}"]
        if role.role == "variable":
            details = [*_about_levels(data, name), *_about_question(data, name, filters)]
        if name in data.origin.shorts or (name in data.names and shorts[name] != str(name)):
            details.append(f"short: {shorts[name]}")
        lines += ["", textwrap.fill(printable(name), WIDTH)]
        lines += map(_indented, details)
    return "\n".join(lines)


def _indented(detail: str) -> str:
    return textwrap.fill(
        printable(detail), WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8
    )


def _about_levels(data: Dataset, name: Name) -> Iterator[str]:
    variable = data.names.index(name)
    origin = data.origin
    missing = data.people[data.codes[variable] == MISSING].sum()
    yield f"variable, {data.kind(name)}, {missing:,.10g} missing: {origin.roles[name].reason}"
    yield _levels(data, variable)
    if name in data.orders and data.orders[name].arbitrary:
        yield f"high: {data.orders[name].levels[-1]}, though the labels do not say so"
    if name in origin.missing:
        yield f"read as no answer: {' | '.join(map(str, origin.missing[name]))}"
    yield from origin.remarks.get(name, ())


def _about_question(data: Dataset, name: Name, filters: Mapping[Name, Name]) -> Iterator[str]:
    if name in filters:
        yield f"asked of only some people, chosen by: {filters[name]}"
    if name in data.derived:
        yield f"derived from: {', '.join(map(str, data.derived[name]))}"
    if name in data.origin.questions:
        yield f"label: {data.origin.questions[name]}"
    if name in data.origin.topics:
        yield f"group: {data.origin.topics[name]}"


def _levels(data: Dataset, variable: int) -> str:
    labels = data.levels[variable]
    order = data.orders.get(data.names[variable])
    scale = [str(label) for label in (order.levels if order else labels) if label in labels]
    if len(scale) > _MOST_LEVELS:
        scale = [*scale[:5], f"({len(scale) - 10} more)", *scale[-5:]]
    if order is None:
        return f"levels: {' | '.join(scale)}"
    text = f"levels: {' < '.join(scale)}"
    off = [str(label) for label in labels if label not in order.levels]
    return f"{text}; off the scale: {' | '.join(off)}" if off else text
