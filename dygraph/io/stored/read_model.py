"""Read a saved model. write_model.py describes it; tests/data holds a file of each version."""

from __future__ import annotations

import math
import os
import re
import sys

import numpy as np
import pandas as pd

from dygraph.core.dataset import check_distinct
from dygraph.core.formula import in_order
from dygraph.core.limits import MAX_LEVELS
from dygraph.core.names import short_names
from dygraph.core.origin import Origin, Role
from dygraph.core.types import Floats, Name
from dygraph.io.stored.document import (
    Document,
    Maybe,
    Shape,
    Test,
    amount,
    between,
    check,
    flag,
    hashable,
    label,
    number,
    one_of,
    or_null,
    share,
    stored_document,
    text,
    whole,
)
from dygraph.model.fitted import TERM_COLUMNS
from dygraph.model.goodness.summary import PAIR_COLUMNS, GoodnessOfFit, TwoWay
from dygraph.model.labelled import Labelled
from dygraph.model.latent_style import LatentStyle
from dygraph.model.network import Network
from dygraph.model.potentials import Tables, Term
from dygraph.survey.answers.ticks import Tick

FORMAT = "dygraph-model"
FORMAT_VERSION = 3


def _row(*tests: Test) -> Test:
    """A list with one value for each test."""

    def fits(value: object) -> bool:
        if not isinstance(value, list) or len(value) != len(tests):
            return False
        return all(test(item) for test, item in zip(tests, value, strict=True))

    return fits


def _all(test: Test) -> Test:
    return lambda value: isinstance(value, list) and all(map(test, value))


def _level(value: object) -> bool:
    """Levels are sorted as floats, which a whole number must not overflow."""
    return label(value) and not (isinstance(value, int) and abs(value) > sys.float_info.max)


_log_potential = between(-1e6, 1e6)
_VARIABLE: Shape = {
    "name": label,
    "short": text,
    "levels": [_level],
    "cuts": Maybe([between(-math.inf, math.inf)]),
    "bins": Maybe([_level]),
    "tick": Maybe(_row(label, or_null(_all(text)), text, _all(_row(text, text)))),
    "merged": Maybe([_row(_level, _level)]),
    "missing": Maybe([or_null(_level)]),
    "missing_as_level": Maybe(flag),
}
_TWO_WAY: Shape = {
    "tables": whole,
    "misfits": whole,
    "mean_gap": share,
    "largest_gap": share,
    "chance_gap": share,
}
_STYLE: Shape = {
    "habits": [text],
    "variables": [whole],
    "extremities": [[[between(-10, 10)]]],
    "leanings": [[between(-100, 100)]],
    "log_weights": [_log_potential],
}
_MODEL: dict[str, Shape] = {
    "generators": [[whole]],
    "method": one_of("likelihood", "pseudo-likelihood"),
    "counts": or_null(label),
    "variables": [_VARIABLE],
    "factors": [{"variables": [whole], "log_potentials": [or_null(_log_potential)]}],
    "style": Maybe(_STYLE),
    "terms": [_row(text, or_null(number), or_null(amount))],
    "goodness_of_fit": {
        "deviance": or_null(amount),
        "df": whole,
        "p_value": or_null(share),
        "bic": or_null(number),
        "aic": Maybe(number),
        "pearson": Maybe(amount),
        "caveats": [text],
        "worst_pairs": [_row(label, label, amount, amount)],
        "two_way": Maybe(_TWO_WAY),
    },
}


def read_model(path: str | os.PathLike[str]) -> Labelled:
    with stored_document(path, FORMAT, FORMAT_VERSION) as stored:
        document = stored
        for migrate in (_from_version_1, _from_version_2)[stored["format_version"] - 1 :]:
            document = migrate(document)
        check(document, _MODEL)
        names = tuple(hashable(row["name"]) for row in document["variables"])
        check_distinct(names, "variables")
        variables = dict(zip(names, document["variables"], strict=True))
        levels = tuple(_levels(name, row) for name, row in variables.items())
        table = pd.DataFrame(document["terms"], columns=TERM_COLUMNS)
        sizes = tuple(map(len, levels))
        terms = [_term(term, sizes) for term in document["generators"]]
        return Labelled(
            generators=in_order([[names[member] for member in term] for term in terms], names),
            names=names,
            levels=levels,
            shorts={name: row["short"] for name, row in variables.items()},
            network=_network(document, sizes),
            method=document["method"],
            origin=_origin(variables, hashable(document["counts"])),
            terms=table.astype(dict.fromkeys(TERM_COLUMNS[1:], float)),
            goodness=_goodness(document["goodness_of_fit"]),
        )


def _from_version_1(document: Document) -> Document:
    """It had no short names. What else is new may be absent."""
    check(document, {"variables": [{"name": label}]})
    shorts = short_names(hashable(row["name"]) for row in document["variables"])
    variables = [row | {"short": shorts[hashable(row["name"])]} for row in document["variables"]]
    return document | {"variables": variables}


def _from_version_2(document: Document) -> Document:
    """It had no generators. They are its factors, less those that only hold structural zeros."""
    check(document, {key: _MODEL[key] for key in ("factors", "goodness_of_fit")})
    generators = [
        factor["variables"] for factor in document["factors"] if any(factor["log_potentials"])
    ]
    return document | {"generators": generators}


def _levels(name: Name, variable: Document) -> tuple[Name, ...]:
    levels = hashable(variable["levels"])
    if not 1 <= len(set(levels)) == len(levels) <= MAX_LEVELS + 1:  # one may stand for missing
        raise ValueError(f"{name!r} must have 1 to {MAX_LEVELS} distinct levels")
    return levels


def _network(document: Document, sizes: tuple[int, ...]) -> Network:
    if not sizes:
        raise ValueError("it has no variables")
    factors: Tables = {}
    for factor in document["factors"]:
        term = _term(factor["variables"], sizes)
        table = np.array(factor["log_potentials"], float).reshape([sizes[at] for at in term])
        if term in factors or np.isnan(table).all():
            raise ValueError(f"the factor of {term} is repeated, or rules out every cell")
        factors[term] = np.where(np.isnan(table), -np.inf, table)
    flat: Tables = {(at,): np.zeros(size) for at, size in enumerate(sizes)}
    style = None if document.get("style") is None else _style(document["style"], sizes)
    return Network(sizes, flat | factors, style)


def _term(variables: list[int], sizes: tuple[int, ...]) -> Term:
    if not variables or variables != sorted(set(variables)) or variables[-1] >= len(sizes):
        raise ValueError(f"a factor has the variables {variables}")
    return tuple(variables)


def _style(stored: Document, sizes: tuple[int, ...]) -> LatentStyle:
    styles = tuple(stored["habits"])
    log_weights = np.array(stored["log_weights"], float)
    if not styles or not 1 <= len(log_weights) <= MAX_LEVELS:
        raise ValueError(f"its response style must have a habit, and 1 to {MAX_LEVELS} classes")
    items = zip(_term(stored["variables"], sizes), stored["extremities"], strict=True)
    extremities = {
        at: np.array(table, float).reshape(sizes[at], len(styles)) for at, table in items
    }
    locations = np.array(stored["leanings"], float).reshape(len(log_weights), len(styles))
    return LatentStyle(styles, extremities, locations, log_weights)


def _origin(variables: dict[Name, Document], counts: Name | None) -> Origin:
    def stored(key: str) -> dict[Name, Document]:
        return {name: row for name, row in variables.items() if row.get(key) is not None}

    bins = {name: _bins(row) for name, row in stored("cuts").items()}
    return Origin(
        roles={} if counts is None else {counts: Role("counts", "as when the model was fitted")},
        cuts={name: cuts for name, cuts in bins.items() if cuts is not None},
        ticks={name: _tick(row) for name, row in stored("tick").items()},
        merged={name: dict(hashable(row["merged"])) for name, row in stored("merged").items()},
        missing={name: hashable(row["missing"]) for name, row in stored("missing").items()},
        missing_as_level=tuple(
            name for name in variables if variables[name].get("missing_as_level")
        ),
    )


def _bins(variable: Document) -> tuple[Floats, list[str]] | None:
    """None where version 1 left out the labels of empty bins, so that no number can be placed."""
    cuts = np.array(variable["cuts"], float)
    if (np.diff(cuts) < 0).any():
        raise ValueError(f"the cuts of {variable['name']!r} do not ascend")
    labels = list(hashable(variable.get("bins") or variable["levels"]))
    return (cuts, labels[: len(cuts) + 1]) if len(labels) > len(cuts) else None


def _tick(variable: Document) -> Tick:
    source, options, separator, joined = hashable(variable["tick"])
    tick = Tick(
        source, None if options is None else frozenset(options), separator, frozenset(joined)
    )
    try:
        tick.options_in("")
    except re.error:
        raise ValueError(f"{separator!r} is no separator of tick boxes") from None
    return tick


def _goodness(stored: Document) -> GoodnessOfFit:
    def figure(key: str) -> float:
        return math.nan if stored.get(key) is None else stored[key]

    two_way = stored.get("two_way")
    return GoodnessOfFit(
        deviance=figure("deviance"),
        df=stored["df"],
        p_value=figure("p_value"),
        bic=figure("bic"),
        aic=figure("aic"),
        pearson=figure("pearson"),
        worst_pairs=pd.DataFrame(list(hashable(stored["worst_pairs"])), columns=PAIR_COLUMNS),
        caveats=tuple(stored["caveats"]),
        two_way=None if two_way is None else TwoWay(*(two_way[key] for key in TwoWay._fields)),
    )
