"""`dygraph benchmark`: score one data set, or a folder of cases."""

from __future__ import annotations

import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from dygraph import datasets
from dygraph.api.evaluation import score_graph, score_marginals
from dygraph.cli.options import input_files, learn
from dygraph.core.text import align
from dygraph.errors import DygraphError, listing, notify
from dygraph.io.atomic import check_target, write_files
from dygraph.io.formats import spreadsheet_csv
from dygraph.io.graphs import check_readable, graph_and_reference
from dygraph.scoring.scores import COUNTS, RATIOS, show_ratio

_EDGES = ".edges.csv"
_SHOWN = {name: RATIOS[name] for name in ("fdr", "recall", "specificity", "f1", "mcc")}
_SHOWN["complete_f1"] = "complete F1"


def find_cases(folder: Path) -> dict[str, tuple[Path, Path]]:
    """Each case's data and true graph, by name."""
    files = sorted(path.name for path in folder.iterdir())
    cases = {}
    for name in (file.removesuffix(_EDGES) for file in files if file.endswith(_EDGES)):
        data = [file for file in (f"{name}.csv.gz", f"{name}.csv") if file in files]
        if not data:
            raise DygraphError(f"{name + _EDGES!r} has no {name}.csv or {name}.csv.gz beside it")
        cases[name] = (folder / data[0], folder / (name + _EDGES))
    if not cases:
        raise DygraphError(f"{str(folder)!r} holds no NAME.csv or NAME.csv.gz with a NAME{_EDGES}")
    used = {path.name for case in cases.values() for path in case}
    if spare := [file for file in files if file.endswith((".csv", ".csv.gz")) and file not in used]:
        notify(f"not scored, for want of a NAME{_EDGES}: {listing(spare)}")
    return cases


def benchmark(arguments: Namespace) -> None:
    is_folder = Path(arguments.data).is_dir() and not datasets._is_bundled(arguments.data)
    if is_folder and arguments.reference is not None:
        raise DygraphError(f"each case of a folder has its own NAME{_EDGES}; leave out --reference")
    cases = find_cases(Path(arguments.data)) if is_folder else {}
    if arguments.out is not None:
        if not arguments.out.lower().endswith(".csv"):
            raise DygraphError(f"--out must end in .csv; got {arguments.out!r}")
        check_target(
            arguments.out, [*input_files(arguments), *(p for case in cases.values() for p in case)]
        )
    table, text = _many(arguments, cases) if is_folder else _one(arguments)
    if arguments.out is not None:
        write_files({arguments.out: spreadsheet_csv(table)})
    print(text)


def _one(arguments: Namespace) -> tuple[pd.DataFrame, str]:
    reference = arguments.reference
    if reference is None and arguments.data == "rochdale" and datasets._is_bundled("rochdale"):
        reference = "rochdale"
    if reference is None:
        raise DygraphError("name the true graph with --reference EDGES, or give a folder of cases")
    check_readable(reference)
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


def _many(arguments: Namespace, cases: dict[str, tuple[Path, Path]]) -> tuple[pd.DataFrame, str]:
    records: list[dict[str, Any]] = []
    for name, (data, reference) in cases.items():
        start = time.perf_counter()
        try:
            result = learn(arguments, data)
            seconds = time.perf_counter() - start
            scores = score_graph(result, reference)
        except DygraphError as error:
            raise DygraphError(f"case {name}: {error}") from None
        figures = {key: getattr(scores, key) for key in (*COUNTS, *RATIOS)}
        records.append(
            {"case": name, "variables": len(result.graph)} | figures | {"seconds": seconds}
        )
    table = pd.DataFrame(records)
    rows = [["case", "variables", *map(str.upper, COUNTS), *_SHOWN.values(), "seconds"]]
    for record in [*records, {"case": "mean", **table[[*_SHOWN, "seconds"]].mean()}]:
        counts = [record.get(key, "") for key in ("variables", *COUNTS)]
        ratios = [show_ratio(record[key]) for key in _SHOWN]
        rows.append([record["case"], *counts, *ratios, f"{record['seconds']:.2f}"])
    return table, align(rows, 1)
