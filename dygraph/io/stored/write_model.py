"""A model as JSON, in the UAI format of inference competitions, and for pgmpy.

The keys of the JSON are:
- format, format_version: "dygraph-model" and 3. Version 2 lacks generators, aic and pearson.
  Version 1 also lacks short, bins, merged, missing, style and two_way.
- variables: each one's name, short name and levels, and how new rows are read.
- generators: the terms of its formula, each as positions of variables.
- factors: variables by position, and log_potentials in row-major order, with null for an impossible
  cell.
- style: null, or the parameters that model/latent_style.py describes.
- terms, method, goodness_of_fit: as on the model.
- counts: the frequency column's name.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from dygraph.core import VERSION
from dygraph.core.origin import Origin
from dygraph.core.types import Floats, Name
from dygraph.errors import DygraphError, require
from dygraph.io.atomic import check_target
from dygraph.io.stored.read_model import FORMAT, FORMAT_VERSION
from dygraph.io.stored.write_result import json_bytes, plain
from dygraph.model.goodness.summary import GoodnessOfFit
from dygraph.model.labelled import Labelled
from dygraph.model.latent_style import LatentStyle


def check_model_target(path: str | os.PathLike[str], inputs: Iterable[Any]) -> str:
    """Refuse a file that cannot be written, and return its ending."""
    ending = os.path.splitext(path)[1].lower()
    if ending not in (".json", ".uai"):
        raise DygraphError(
            f"cannot tell the format of {os.fspath(path)!r}; end it in .json or .uai"
        )
    check_target(path, inputs)
    return ending


def model_json(model: Labelled) -> bytes:
    assert model.terms is not None and model.goodness is not None
    variables = [
        {"name": plain(name), "short": model.shorts[name], "levels": plain(levels)}
        | _reading(name, levels, model.origin)
        for name, levels in zip(model.names, model.levels, strict=True)
    ]
    factors = [
        {"variables": term, "log_potentials": list(map(_finite, table.ravel().tolist()))}
        for term, table in model.network.terms.items()
    ]
    return json_bytes(
        {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "dygraph_version": VERSION,
            "method": model.method,
            "counts": plain(model.origin.counts),
            "variables": variables,
            "generators": [model.places(generator) for generator in model.generators],
            "factors": factors,
            "style": _style(model.network.style) if model.network.style else None,
            "terms": [list(map(_finite, row)) for row in model.terms.itertuples(index=False)],
            "goodness_of_fit": _goodness(model.goodness),
        }
    )


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else plain(value)


def _reading(name: Name, levels: Sequence[Name], origin: Origin) -> dict[str, object]:
    """How a new row's value becomes one of a variable's levels."""
    reading: dict[str, object] = {}
    if name in origin.cuts:
        cuts, bins = origin.cuts[name]
        reading["cuts"] = cuts.tolist()
        if list(bins) != list(levels[: len(bins)]):  # some bins are empty
            reading["bins"] = plain(bins)
    if tick := origin.ticks.get(name):
        options = None if tick.options is None else sorted(tick.options)
        reading["tick"] = plain([tick.source, options, tick.separator, sorted(tick.joined)])
    if merged := origin.merged.get(name):
        reading["merged"] = plain(list(merged.items()))
    if missing := origin.missing.get(name):
        reading["missing"] = plain(missing)
    if name in origin.missing_as_level:
        reading["missing_as_level"] = True
    return reading


def _style(style: LatentStyle) -> dict[str, object]:
    return {
        "habits": style.styles,
        "variables": list(style.extremities),
        "extremities": [table.tolist() for table in style.extremities.values()],
        "leanings": style.locations.tolist(),
        "log_weights": style.log_weights.tolist(),
    }


def _goodness(goodness: GoodnessOfFit) -> dict[str, object]:
    return {
        "deviance": _finite(goodness.deviance),
        "p_value": _finite(goodness.p_value),
        "bic": _finite(goodness.bic),
        "aic": _finite(goodness.aic),
        "pearson": _finite(goodness.pearson),
        "caveats": goodness.caveats,
        "df": goodness.df,
        "worst_pairs": plain(list(goodness.worst_pairs.itertuples(index=False))),
        "two_way": goodness.two_way._asdict() if goodness.two_way else None,
    }


def _potentials(logs: Floats) -> Floats:
    """At most 1, so that none overflows."""
    return np.exp(logs - logs.max())


def model_uai(model: Labelled) -> bytes:
    """The format has no names: variables and levels are numbered in the model's order."""
    sizes = model.network.unfolded.sizes
    factors = model.network.unfolded.terms
    lines: list[Sequence[object]] = [["MARKOV"], [len(sizes)], sizes]
    lines.append([len(factors)])
    lines += [[len(term), *term] for term in factors]
    for table in factors.values():
        # Some readers know no exponents.
        numbers = [
            np.format_float_positional(potential, trim="0") for potential in _potentials(table).flat
        ]
        lines += [[], [table.size], numbers]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()


def model_pgmpy(model: Labelled) -> object:
    require("pgmpy", "pgmpy", "to_pgmpy")
    from pgmpy.factors.discrete import DiscreteFactor
    from pgmpy.models import DiscreteMarkovNetwork

    levels = dict(zip(model.names, map(list, model.levels), strict=True))
    if model.network.style:
        hidden = "response style"
        while hidden in levels:
            hidden += "'"
        levels[hidden] = list(range(len(model.network.style.locations)))
    names = list(levels)
    network = DiscreteMarkovNetwork()
    network.add_nodes_from(names)
    for term, table in model.network.unfolded.terms.items():
        states = {names[at]: levels[names[at]] for at in term}
        factor = DiscreteFactor(list(states), table.shape, _potentials(table), state_names=states)
        network.add_edges_from(combinations(states, 2))
        network.add_factors(factor)
    return network
