"""A model as JSON, and in the UAI format of inference competitions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dygraph._runtime import VERSION
from dygraph.model.labelled import Labelled
from dygraph.readers.models import FORMAT, FORMAT_VERSION
from dygraph.writers.stored import json_bytes, plain


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else plain(value)


def model_json(model: Labelled) -> bytes:
    assert model.terms is not None and model.goodness is not None
    origin, goodness, variables = model.origin, model.goodness, []
    for name, levels in zip(model.names, model.levels, strict=True):
        row = {"name": plain(name), "levels": plain(levels)}
        if name in origin.cuts:
            row["cuts"] = origin.cuts[name][0].tolist()
        if tick := origin.ticks.get(name):
            row["tick"] = plain(
                [
                    tick.source,
                    tick.options and sorted(tick.options),
                    tick.separator,
                    sorted(tick.joined),
                ]
            )
        variables.append(
            row | {"missing_as_level": True} if name in origin.missing_as_level else row
        )
    factors = [
        {"variables": term, "log_potentials": list(map(_finite, table.ravel().tolist()))}
        for term, table in model.network.terms.items()
    ]
    figures = {
        key: _finite(getattr(goodness, key)) for key in ("deviance", "p_value", "bic", "caveats")
    }
    return json_bytes(
        {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "dygraph_version": VERSION,
            "method": model.method,
            "counts": plain(origin.counts),
            "variables": variables,
            "factors": factors,
            "terms": [list(map(_finite, row)) for row in model.terms.itertuples(index=False)],
            "goodness_of_fit": figures
            | {
                "df": goodness.df,
                "worst_pairs": plain(list(goodness.worst_pairs.itertuples(index=False))),
            },
        }
    )


def model_uai(model: Labelled) -> bytes:
    """The format has no names: variables and levels are numbered in the model's order."""
    terms = model.network.terms
    lines: list[Any] = [["MARKOV"], [len(model.names)], model.network.sizes, [len(terms)]]
    lines += [[len(term), *term] for term in terms]
    for table in terms.values():
        values = np.exp(table - table.max()).ravel()  # some readers know no exponents
        lines += [[], [table.size], [np.format_float_positional(own, trim="0") for own in values]]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()
