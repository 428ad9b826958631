"""`run_benchmark`: any methods on any cases."""

from __future__ import annotations

import importlib
import inspect
import os
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import pandas as pd
from joblib.parallel import get_active_backend

from dygraph.api.cases import find_cases, frame_of
from dygraph.api.evaluation import score_graph
from dygraph.api.pipeline import Request, learn_graph
from dygraph.api.result import GraphResult
from dygraph.api.warm_up import compile_all
from dygraph.core.dataset import as_list, locate
from dygraph.core.runtime.limited import call_within, end_idle_processes
from dygraph.core.runtime.workers import Workers, check_workers, serial_blas
from dygraph.errors import DygraphError, check_between, check_whole, listing
from dygraph.io.atomic import check_folder, write_folder
from dygraph.io.formats import spreadsheet_csv
from dygraph.io.graphs import any_graph, graph_and_reference
from dygraph.scoring.moral import score_subsets
from dygraph.scoring.peers import PEERS, installed_peers
from dygraph.scoring.scores import COUNTS, OF_PROBABILITIES, RATIOS
from dygraph.scoring.suites.case import Case

Method = Mapping[str, Any] | Callable[[pd.DataFrame], Any]

OURS: dict[str, dict[str, Any]] = {
    "dygraph": {},
    "stepwise": {"weigh": False},
    "paper": {"refine": False},
}
_SCORING = 1.0  # seconds beyond the limit, for reading and scoring
FILES = ("benchmark.html", "benchmark.csv")
COLUMNS = (
    *("case", "method", "rows", "variables", *COUNTS, *RATIOS, "subset_f1", "subset_fdr"),
    *(*OF_PROBABILITIES, "seconds", "error"),
)


class _Outcome(NamedTuple):
    figures: dict[str, Any]
    calibration: pd.DataFrame | None = None


def run_benchmark(
    cases: str | os.PathLike[str] | Mapping[Any, Any],
    methods: Mapping[Any, Method | str] | Iterable[str] | None = None,
    *,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    random_state: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run methods on cases whose graphs are known, and score them.

    Parameters
    ----------
    cases
        A suite: "fields", "questionnaires", "respondents", "hubs" or, with pgmpy, "networks". Or a
        folder of NAME.csv with NAME.edges.csv, a BIF file, or ``{name: (data, graph)}``. A case may
        also be what `redraw` or `simulate` returns, or have options of `learn_graph` third.
    methods
        ``{name: method}``, where a method is options of `learn_graph`, or a function from a data
        frame to a graph. Or names of ready ones: "dygraph", "stepwise", "paper",
        "partial-correlations", "graphical-lasso", "pyagrum-miic", "pyagrum-hill-climbing" and
        "pgmpy-hill-climbing". The default is "dygraph", "paper" and the peers that are installed.
    time_limit
        The seconds that a method may take on a case. Methods then run in processes of their own.
    out
        A folder in which to write benchmark.html, which compares the methods, and benchmark.csv.
    random_state
        The seed of a suite.
    n_jobs
        How many methods run at once, each on one thread. The default is one, so that their times
        are undisturbed, unless ``joblib.parallel_config`` is in force.
    progress
        Whether to show progress, as for `learn_graph`.

    Returns
    -------
    pandas.DataFrame
        A row for each `case` and `method`, with the figures of `score_graph`; `subset_f1` and
        `subset_fdr`, of both graphs moralized to subsets of four; and `seconds`. If the method
        failed or ran out of time, `error` says so and its scores are NaN.

    Examples
    --------
    >>> import dygraph
    >>> cases = {"households": dygraph.redraw("rochdale", rows=2000)}
    >>> methods = {"default": {}, "paper": {"refine": False}, "none": lambda frame: []}
    >>> dygraph.run_benchmark(cases, methods)["f1"].tolist()[-1]
    0.0
    """
    check_workers(n_jobs, progress)
    limit = None if time_limit is None else check_between("time_limit", time_limit, 0)
    by_name = _checked_methods(methods)
    if out is not None:
        check_folder(out, FILES, [])
    found = find_cases(cases, check_whole("random_state", random_state, 0))
    backend, configured = get_active_backend()
    if n_jobs is None and configured is None and not hasattr(backend, "client"):
        n_jobs = 1

    compile_all()
    runs = [(case, method) for case in found for method in by_name]
    tasks = [((_sendable(found[case]), by_name[method]), 1) for case, method in runs]
    with warnings.catch_warnings(), Workers(limit, n_jobs, progress) as workers:
        warnings.simplefilter("ignore")
        try:
            outcomes = list(workers.map(_attempt, tasks, total=len(tasks), unit="runs"))
        finally:
            end_idle_processes()
    rows = [
        {"case": case, "method": method} | outcome.figures
        for (case, method), outcome in zip(runs, outcomes, strict=True)
    ]
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    table[["rows", "variables"]] = table.groupby("case")[["rows", "variables"]].transform("max")
    if out is not None:
        _write(Path(out), table, outcomes)
    return table


def _checked_methods(methods: object) -> dict[str, Method]:
    ready: dict[str, Method] = {**OURS, **{name: peer for name, (peer, _) in PEERS.items()}}
    if methods is None:
        methods = ["dygraph", "paper", *installed_peers()]
    named = methods if isinstance(methods, Mapping) else {name: name for name in as_list(methods)}
    if not named:
        raise DygraphError("name at least one method")
    checked = {}
    for name, method in named.items():
        if isinstance(method, str):
            (place,) = locate([method], list(ready), "method")
            checked[str(name)] = list(ready.values())[place]
        elif callable(method) or isinstance(method, Mapping):
            checked[str(name)] = method
        else:
            raise DygraphError(
                f"method {name!r} must be options of learn_graph, or a function from a data frame "
                f"to a graph; got {type(method).__name__}"
            )
    options = list(inspect.signature(learn_graph).parameters)[1:]
    for name, method in checked.items():
        if isinstance(method, Mapping):
            if unknown := [option for option in method if option not in options]:
                raise DygraphError(f"method {name!r} has unknown options: {listing(unknown)}")
            Request.checked({"data": None, **(learn_graph.__kwdefaults__ or {}), **method})
    return checked


def _sendable(case: Case) -> Case:
    return case._replace(options=dict(case.options))


def _attempt(limit: float | None, task: tuple[Case, Method]) -> _Outcome:
    try:
        if limit is None:
            return _scored(*task)
        outcome = call_within(limit + _SCORING, partial(_prepare, task[1]), _scored, *task)
        if outcome.figures["seconds"] > limit:
            raise TimeoutError
        return outcome
    except TimeoutError:
        return _Outcome({"error": f"it passed the time limit of {limit or 0:g} s"})
    except DygraphError as error:
        return _Outcome({"error": str(error)})
    except (Exception, SystemExit) as error:
        return _Outcome({"error": f"{type(error).__name__}: {error}"})


def _prepare(method: Method) -> None:
    """In a new process, load what the method needs. Receiving it has imported its module."""
    warnings.simplefilter("ignore")
    compile_all()
    importlib.import_module("sklearn.metrics")


def _scored(case: Case, method: Method) -> _Outcome:
    found: GraphResult | nx.Graph
    if isinstance(method, Mapping):
        options = {"n_jobs": 1, "progress": False, **case.options, **method}
        start = time.perf_counter()
        found = learn_graph(case.data, **options)
        seconds = time.perf_counter() - start
        rows = found.info["rows"]
    else:
        frame = frame_of(case)
        with serial_blas():
            start = time.perf_counter()
            answer = method(frame.copy())
            seconds = time.perf_counter() - start
        found = answer if isinstance(answer, GraphResult) else _on_columns(answer, frame)
        rows = len(frame)

    whole = score_graph(found, case.graph)
    graph, truth = graph_and_reference(found, case.graph)
    subsets = score_subsets(graph, truth)
    figures = {name: getattr(whole, name) for name in (*COUNTS, *RATIOS, *OF_PROBABILITIES)}
    figures |= {"subset_f1": subsets.f1, "subset_fdr": subsets.fdr}
    figures |= {"rows": rows, "variables": len(graph), "seconds": seconds}
    return _Outcome(figures, whole.calibration)


def _on_columns(answer: object, frame: pd.DataFrame) -> nx.Graph:
    """A method may leave out the variables that it joins to nothing."""
    graph = any_graph(answer, list(frame))
    if unknown := [node for node in graph if node not in frame.columns]:
        raise DygraphError(f"the method's graph has nodes that are no columns: {listing(unknown)}")
    whole = nx.empty_graph(list(frame))
    whole.add_edges_from(graph.edges(data=True))
    return whole


def _write(folder: Path, table: pd.DataFrame, outcomes: list[_Outcome]) -> None:
    from dygraph.report.benchmark import render_benchmark

    bins: dict[str, list[pd.DataFrame]] = {}
    for method, outcome in zip(table["method"], outcomes, strict=True):
        if outcome.calibration is not None:
            bins.setdefault(method, []).append(outcome.calibration)
    contents = (render_benchmark(table, bins), spreadsheet_csv(table))
    write_folder(folder, dict(zip(FILES, contents, strict=True)))
