"""Read a saved model. docs/model.md describes it; tests/data holds a file of each version."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pandas as pd

from dygraph.data.answers.ticks import Tick
from dygraph.data.observations import Origin, Role
from dygraph.model.goodness import GoodnessOfFit
from dygraph.model.labelled import TERM_COLUMNS, Labelled
from dygraph.model.network import Network
from dygraph.readers.stored import hashable, stored_document

FORMAT = "dygraph-model"
FORMAT_VERSION = 1


def read_model(path: str | os.PathLike[str]) -> Labelled:
    with stored_document(path, FORMAT, FORMAT_VERSION) as document:
        variables = {hashable(row["name"]): row for row in document["variables"]}
        levels = tuple(hashable(row["levels"]) for row in variables.values())
        terms: dict[tuple[int, ...], Any]
        sizes, terms = (
            tuple(map(len, levels)),
            {(at,): np.zeros(len(own)) for at, own in enumerate(levels)},
        )
        for factor in document["factors"]:
            term = tuple(factor["variables"])
            if not term or list(term) != sorted(set(term)) or term[0] < 0:
                raise ValueError(f"a factor has the variables {term}")
            table = np.array(factor["log_potentials"], float).reshape([sizes[at] for at in term])
            terms[term] = np.where(np.isnan(table), -np.inf, table)
        counts = hashable(document["counts"])
        origin = Origin(
            roles={}
            if counts is None
            else {counts: Role("counts", "as when the model was fitted")},
            cuts={
                name: (np.array(row["cuts"]), row["levels"])
                for name, row in variables.items()
                if "cuts" in row
            },
            ticks={name: _tick(row["tick"]) for name, row in variables.items() if "tick" in row},
            missing_as_level=tuple(
                name for name, row in variables.items() if row.get("missing_as_level")
            ),
        )
        table = pd.DataFrame(document["terms"], columns=TERM_COLUMNS).astype(
            dict.fromkeys(TERM_COLUMNS[1:], float)
        )
        return Labelled(
            tuple(variables),
            levels,
            Network(sizes, terms),
            document["method"],
            origin,
            table,
            _goodness(document["goodness_of_fit"]),
        )


def _tick(stored: list[Any]) -> Tick:
    source, options, separator, joined = hashable(stored)
    return Tick(
        source, None if options is None else frozenset(options), separator, frozenset(joined)
    )


def _goodness(stored: dict[str, Any]) -> GoodnessOfFit:
    pairs = pd.DataFrame(
        list(hashable(stored["worst_pairs"])), columns=["source", "target", "deviance", "df"]
    )
    deviance, p_value, bic = (
        np.nan if stored[key] is None else stored[key] for key in ("deviance", "p_value", "bic")
    )
    return GoodnessOfFit(deviance, int(stored["df"]), p_value, bic, pairs, tuple(stored["caveats"]))
