"""Say what was done to the variables' levels, and what about them is in doubt.

Each kind gets one notice, which names a few variables. All are recorded in `Origin.remarks`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dygraph.core.dataset import Dataset, label_order
from dygraph.core.spelling import fold
from dygraph.core.types import Name
from dygraph.errors import argument, caution, examples, listing, notify, option, plural
from dygraph.survey.answers.encode import MOST_KEPT
from dygraph.survey.columns import Column
from dygraph.survey.order.off_scale import is_off_scale
from dygraph.survey.order.scales import looks_like_scale
from dygraph.survey.specs import ColumnSpec

_PLACEHOLDERS = {"na", "n/a", "#n/a", "nan", "null", "<na>", ".", "?", "-"}


def report_levels(
    data: Dataset, columns: Sequence[Column], specs: Mapping[Name, ColumnSpec]
) -> Dataset:
    """`columns` are the variables before they were binned or pooled."""
    remarks: dict[Name, tuple[str, ...]] = defaultdict(tuple)
    for found in (_report_codes(data), _report_scales(data, specs), _report_spellings(columns)):
        for name, remark in found.items():
            remarks[name] += (remark,)
    _report_pools(data)
    report_bins(data)
    _report_ticks(data)
    return data.noting(remarks=dict(remarks))


def _report_scales(data: Dataset, specs: Mapping[Name, ColumnSpec]) -> dict[Name, str]:
    names = [
        name
        for name, labels in zip(data.names, data.levels, strict=True)
        if len(labels) > 2 and name not in data.orders and specs[name].ordered is None
        if not data.origin.roles[name].nominal and looks_like_scale(labels)
    ]
    if names:
        caution(
            f"in {plural(len(names), 'variable')} the answers look like a scale, but are left "
            "unordered, so their links have no sign; list the levels from low to high in the "
            f"codebook or in {argument('ordered')}: {examples(names)}"
        )
    return dict.fromkeys(names, "looks like a scale, but its order is not known")


def _report_ticks(data: Dataset) -> None:
    ticks = data.origin.ticks
    if ticks:
        sources = list(dict.fromkeys(tick.source for tick in ticks.values()))
        notify(
            f"tick boxes become {plural(len(ticks), 'variable')}, one for each option; blank is "
            f"not ticked, for those who saw the question: {examples(sources)}"
        )


def report_bins(data: Dataset) -> None:
    origin = data.origin
    cut = [
        variable
        for variable, name in enumerate(data.names)
        if name in origin.cuts or origin.roles[name].by_rank
    ]
    names = [data.names[variable] for variable in cut]
    if len(cut) == 1:
        kind = "quantile bins" if "quantile" in origin.roles[names[0]].reason else "bins"
        notify(f"column {listing(names)} is cut into {kind}: {listing(data.levels[cut[0]])}")
    elif cut:
        notify(
            f"{len(cut):,} columns are cut into quantile bins; choose others with "
            f"{argument('bins')} or the codebook: {examples(names)}"
        )


def _report_pools(data: Dataset) -> None:
    if names := [name for name in data.names if data.origin.roles[name].pooled]:
        caution(
            f"rare levels are pooled in {plural(len(names), 'variable')} with too many, leaving at "
            f"most the {MOST_KEPT} commonest; group them yourself if a rare one matters: "
            f"{examples(names)}"
        )


def _spelling_remarks(column: Column) -> Iterator[str]:
    yield from column.remarks
    if not column.numeric and len(set(map(str, column.labels))) < len(column.labels):
        yield "it has the same value as text and as a number; they stay apart"
    meanings = column.typed.meanings if column.typed else ()
    words = {meaning for meaning in meanings if isinstance(meaning, str)}
    if alike := sorted(word for word in words if word[-1:] in ".,;:!" and word[:-1] in words):
        yield f"{listing(alike, 3)} is kept apart from the level without its mark"


def _report_spellings(columns: Sequence[Column]) -> dict[Name, str]:
    remarks = {
        column.name: text for column in columns if (text := "; ".join(_spelling_remarks(column)))
    }
    shown = [f"column {listing([name])}: {text}" for name, text in list(remarks.items())[:3]]
    if len(remarks) > len(shown):
        notify(
            f"{len(remarks):,} columns have remarks on their labels, which dygraph inspect lists; "
            f"such as {shown[0]}"
        )
    else:
        for message in shown:
            notify(message)
    return remarks


def _doubtful_codes(data: Dataset, variable: int) -> list[Any]:
    """Levels that may stand for no answer. An NA that is still here was asked for."""
    name = data.names[variable]
    labels = (
        data.levels[variable][:-1]
        if name in data.origin.missing_as_level
        else data.levels[variable]
    )
    marks = [label for label in labels if fold(str(label)) in _PLACEHOLDERS and label != "NA"]
    order = data.orders.get(name)
    if order is None or order.declared:
        return marks
    usual = {*order.levels, *data.origin.merged.get(name, {}).values()}
    strays = [label for label in labels if label not in usual and not is_off_scale(label)]
    return list(dict.fromkeys(strays + marks))


def _report_codes(data: Dataset) -> dict[Name, str]:
    found = {
        name: doubtful
        for variable, name in enumerate(data.names)
        if (doubtful := _doubtful_codes(data, variable))
    }
    if found:
        codes = sorted({code for doubtful in found.values() for code in doubtful}, key=label_order)
        caution(
            f"in {plural(len(found), 'variable')} a level may mean no answer: {listing(codes, 3)} "
            f"in {examples(found)}. If so, {_how_to_drop(data, found, codes)}; until then it stays "
            "a level, off the scale"
        )
    return {name: f"may mean no answer: {listing(doubtful)}" for name, doubtful in found.items()}


def _how_to_drop(data: Dataset, found: dict[Name, list[Any]], codes: list[Any]) -> str:
    """One list of codes serves for all columns only if none of them is an answer anywhere."""
    spellings = set(map(str, codes))
    answering = [
        name
        for name, labels in zip(data.names, data.levels, strict=True)
        if any(str(label) in spellings and label not in found.get(name, ()) for label in labels)
    ]
    if len(codes) <= 6 and not answering:
        return f"pass {option('na', codes)}"
    if len(found) <= 3:
        return f"pass {option('na', found)}"
    name = min(found, key=lambda variable: len(f"{variable}{found[variable]}"))
    example = option("na", {name: found[name]})
    remedy = f"list it under missing in the codebook, or pass it as in {example}"
    if answering:
        remedy += (
            f", but not for all columns, as it looks like an answer in {listing(answering, 1)}"
        )
    return remedy
