"""The cases of a benchmark: from a suite, a folder, a BIF file or the user's own."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dygraph.api.inputs import load, reading_options
from dygraph.api.redraw import redraw
from dygraph.core.dataset import MISSING
from dygraph.core.origin import DESIGN_ROLES
from dygraph.errors import DygraphError, listing, notify
from dygraph.io.graphs import is_bif
from dygraph.model.simulation import Simulation
from dygraph.scoring.suites.case import Case, Cases
from dygraph.scoring.suites.fields import fields, hubs
from dygraph.scoring.suites.networks import networks
from dygraph.scoring.suites.questionnaires import questionnaires
from dygraph.scoring.suites.respondents import respondents

SUITES = {suite.__name__: suite for suite in (fields, questionnaires, respondents, hubs, networks)}
EDGES = ".edges.csv"


def find_cases(cases: object, seed: int) -> Cases:
    """A folder of the same name comes before a suite."""
    if isinstance(cases, Mapping) and cases:
        return {str(name): _as_case(name, case) for name, case in cases.items()}
    if isinstance(cases, str | os.PathLike):
        if os.path.isdir(cases):
            return cases_in(Path(cases), seed)
        if is_bif(cases):
            return redrawn_cases(cases, [None], seed, {})
        if isinstance(cases, str) and cases in SUITES:
            return SUITES[cases](seed)
    shown = repr(os.fspath(cases)) if isinstance(cases, str | os.PathLike) else type(cases).__name__
    raise DygraphError(
        f"the cases are a suite ({listing(SUITES)}), a folder, a BIF file, or "
        f"{{name: (data, graph)}}; got {shown}"
    )


def _as_case(name: object, case: object) -> Case:
    if isinstance(case, Simulation):
        return Case(case.data, case.graph)
    if not isinstance(case, tuple | list) or len(case) not in (2, 3):
        raise DygraphError(f"case {name!r} must be (data, graph); got {type(case).__name__}")
    return Case(*case)


def cases_in(folder: Path, seed: int) -> Cases:
    """Each NAME.csv or NAME.csv.gz with its NAME.edges.csv, and each BIF file."""
    files = sorted(path.name for path in folder.iterdir())
    cases = {}
    used = set()
    for name in (file.removesuffix(EDGES) for file in files if file.endswith(EDGES)):
        data = [file for file in (f"{name}.csv.gz", f"{name}.csv") if file in files]
        if not data:
            raise DygraphError(f"{name + EDGES!r} has no {name}.csv or {name}.csv.gz beside it")
        cases[name] = Case(folder / data[0], folder / (name + EDGES))
        used |= {data[0], name + EDGES}
    for file in filter(is_bif, files):
        cases |= redrawn_cases(folder / file, [None], seed, {})
    if not cases:
        raise DygraphError(f"{str(folder)!r} holds no NAME.csv or NAME.csv.gz with a NAME{EDGES}")
    if spare := [file for file in files if file.endswith((".csv", ".csv.gz")) and file not in used]:
        notify(f"not scored, for want of a NAME{EDGES}: {listing(spare)}")
    return cases


def redrawn_cases(
    data: Any, sizes: Iterable[int | None], seed: int, options: Mapping[str, Any]
) -> Cases:
    """The same graph at each number of rows."""
    name = Path(getattr(data, "path", data)).name.partition(".")[0]
    cases = {}
    for rows in sizes:
        drawn = redraw(data, rows, seed, **options)
        cases[f"{name}_n{len(drawn.data)}"] = Case(
            drawn.data, drawn.graph, {"columns": list(drawn.data)}
        )
    return cases


def frame_of(case: Case) -> pd.DataFrame:
    """For a method that knows only frames: a row for each observation, and only the variables."""
    if isinstance(case.data, pd.DataFrame) and "counts" not in case.options:
        design = [case.options[role] for role in DESIGN_ROLES if case.options.get(role)]
        return case.data.drop(columns=design)
    options = {name: value for name, value in case.options.items() if name != "screen"}
    observed = load(case.data, reading_options(**options))
    rows = np.repeat(np.arange(len(observed.weights)), observed.people.round().astype(int))
    columns = {}
    for name, labels, codes in zip(observed.names, observed.levels, observed.codes, strict=True):
        by_code = pd.Series(labels).reindex(np.where(codes == MISSING, -1, codes.astype(int))[rows])
        columns[name] = by_code.to_numpy()
    return pd.DataFrame(columns)
