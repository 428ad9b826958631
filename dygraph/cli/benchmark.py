"""`dygraph benchmark`: score one data set against a reference, or methods on many cases."""

from __future__ import annotations

import importlib
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from dygraph import datasets
from dygraph.api.benchmark import FILES, OURS, run_benchmark
from dygraph.api.cases import SUITES, cases_in, redrawn_cases
from dygraph.api.evaluation import score_graph, score_marginals
from dygraph.api.inputs import reading_options
from dygraph.api.pipeline import learn_graph
from dygraph.cli.options import data_file, input_files, learn, library_options
from dygraph.core.text import align
from dygraph.errors import DygraphError
from dygraph.io.atomic import check_target, write_files
from dygraph.io.formats import spreadsheet_csv
from dygraph.io.graphs import check_readable, graph_and_reference, is_bif
from dygraph.report.benchmark import benchmark_text, failures
from dygraph.scoring.peers import installed_peers
from dygraph.scoring.scores import COUNTS, RATIOS, show_ratio
from dygraph.scoring.suites.case import Case, Cases

_SHOWN = {name: RATIOS[name] for name in ("fdr", "recall", "specificity", "f1", "mcc")}
_SHOWN["complete_f1"] = "complete F1"
_FIRST_COLUMNS = ["case", "variables", *COUNTS, *RATIOS, "seconds"]  # of a folder's CSV file


def benchmark(arguments: Namespace) -> None:
    if (arguments.data is None) == (arguments.suite is None):
        raise DygraphError("give either DATA or --suite")
    out = arguments.out
    is_table = out is not None and out.lower().endswith(".csv")
    if out is not None and not is_table and Path(out).suffix and not Path(out).is_dir():
        raise DygraphError(f"--out must end in .csv, or name a folder; got {out!r}")
    folder = None if is_table else out
    cases = _cases(arguments, compared=bool(arguments.methods or folder or arguments.time_limit))
    if is_table:
        files = [getattr(part, "path", part) for case in cases.values() for part in case[:2]]
        check_target(out, [*input_files(arguments), *(f for f in files if isinstance(f, Path))])
    table, text = _many(arguments, cases, folder) if cases else _one(arguments)
    if is_table:
        write_files({out: spreadsheet_csv(table)})
    print(text if folder is None else f"{text}\n\n{Path(folder, FILES[0])}")


def _cases(arguments: Namespace, compared: bool) -> Cases:
    """None at all for one data set, if only its own graph is to be scored."""
    data = arguments.data
    seed = getattr(arguments, "random_state", 0)
    is_folder = data is not None and Path(data).is_dir() and not datasets._is_bundled(data)
    if (is_folder or data is None) and arguments.redraw:
        raise DygraphError("--redraw takes one data set, and no folder or suite")
    has_truth = is_folder or data is None or arguments.redraw or is_bif(data)
    if has_truth and arguments.reference is not None:
        raise DygraphError("each of these cases has its own true graph; leave out --reference")
    if data is None:
        return SUITES[arguments.suite](seed)
    if is_folder:
        return {
            name: case._replace(data=data_file(arguments, case.data))
            if isinstance(case.data, Path)
            else case
            for name, case in cases_in(Path(data), seed).items()
        }
    reading = library_options(arguments, reading_options)
    if has_truth:
        return redrawn_cases(data_file(arguments, data), arguments.redraw or [None], seed, reading)
    if not compared:
        return {}
    return {Path(data).name: Case(data_file(arguments, data), _reference(arguments), reading)}


def _reference(arguments: Namespace) -> str:
    reference = arguments.reference
    if reference is None and arguments.data == "rochdale" and datasets._is_bundled("rochdale"):
        reference = "rochdale"
    if reference is None:
        raise DygraphError(
            "name the true graph with --reference EDGES, give a folder of cases, or pass --redraw"
        )
    check_readable(reference)
    return reference


def _one(arguments: Namespace) -> tuple[pd.DataFrame, str]:
    reference = _reference(arguments)
    start = time.perf_counter()
    result = learn(arguments, arguments.data)
    seconds = time.perf_counter() - start
    _, truth = graph_and_reference(result, reference)
    scores = [score_graph(result, truth)]
    if result.info["k"] >= 2:
        running: dict[str, Any] = {
            name: getattr(arguments, name, None) for name in ("n_jobs", "progress")
        }
        scores.append(score_marginals(result, truth, **running))
    text = "\n\n".join([*map(repr, scores), f"Read and learned in {seconds:.2f} s"])
    return pd.DataFrame([score.to_dict() for score in scores]), text


def _many(arguments: Namespace, cases: Cases, folder: str | None) -> tuple[pd.DataFrame, str]:
    options = library_options(arguments, learn_graph)
    running = {name: options.pop(name, None) for name in ("n_jobs", "progress")}
    if arguments.redraw:  # these described the real table
        for name in library_options(arguments, reading_options):
            del options[name]
    is_plain_folder = not (arguments.methods or arguments.suite or arguments.redraw)
    names = arguments.methods or (["dygraph"] if is_plain_folder else ["dygraph", "paper", "peers"])
    methods = _methods(names, options)
    table = run_benchmark(cases, methods, time_limit=arguments.time_limit, out=folder, **running)
    if table["error"].notna().all():
        raise DygraphError(f"no method gave an answer: {failures(table)[0]}")
    if not is_plain_folder:
        return table, benchmark_text(table)
    table = table[[*_FIRST_COLUMNS, *table.columns.drop(_FIRST_COLUMNS)]]
    return table, "\n\n".join([_of_one_method(table), *failures(table)])


def _methods(names: list[str], options: dict[str, Any]) -> dict[str, Any]:
    """Our own take the command's other options."""
    methods: dict[str, Any] = {}
    for name in names:
        if name == "peers":
            methods |= {peer: peer for peer in installed_peers()}
        elif name in OURS:
            methods[name] = options | OURS[name]
        else:
            methods[name] = _imported(name) if ":" in name else name
    return methods


def _imported(name: str) -> Any:
    module, _, function = name.partition(":")
    try:
        return getattr(importlib.import_module(module), function)
    except (ImportError, AttributeError, ValueError) as error:
        raise DygraphError(
            f"cannot import the method {name!r}: {error}; its folder must be on PYTHONPATH"
        ) from None


def _of_one_method(table: pd.DataFrame) -> str:
    records = table[table["error"].isna()].to_dict("records")
    rows = [["case", "variables", *map(str.upper, COUNTS), *_SHOWN.values(), "seconds"]]
    for record in [*records, {"case": "mean", **table[[*_SHOWN, "seconds"]].mean()}]:
        counts = [round(record[key]) if key in record else "" for key in ("variables", *COUNTS)]
        ratios = [show_ratio(record[key]) for key in _SHOWN]
        rows.append([record["case"], *counts, *ratios, f"{record['seconds']:.2f}"])
    return align(rows, 1)
