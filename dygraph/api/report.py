"""`write_report`: the page and the files beside it."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from dygraph.api.evaluation import score_fully
from dygraph.api.groups import GroupComparison
from dygraph.api.pipeline import learn_graph
from dygraph.api.result import GraphResult
from dygraph.api.types import Data
from dygraph.core.runtime.workers import check_workers
from dygraph.errors import DygraphError, listing, notify
from dygraph.io.atomic import Location, Source, check_folder, is_among, write_folder
from dygraph.io.codebooks import codebook_bytes
from dygraph.io.formats import spreadsheet_csv
from dygraph.io.stored import read_result
from dygraph.io.stored.write_result import to_json
from dygraph.plots.style import NO_FONT
from dygraph.report.page import render, render_groups
from dygraph.report.scored import Scored, worst_first
from dygraph.results.result import Result
from dygraph.scoring.reference import GraphLike

_ALWAYS = ("report.html", "result.json", "edges.csv")
_WITH_REFERENCE = ("scores.json", "pairs.csv", "subsets.csv", "alpha.csv")
_OF_GROUPS = ("differences.csv",)
_MOST_ROWS = 5000


def check_report_folder(folder: Location, inputs: Iterable[Source], scored: bool) -> None:
    check_folder(folder, _ALWAYS + _WITH_REFERENCE if scored else _ALWAYS, inputs)


def check_comparison_folder(folder: Location, inputs: Iterable[Source]) -> None:
    check_folder(folder, ("report.html", "edges.csv", *_OF_GROUPS), inputs)


def write_report(
    result: GraphResult | GroupComparison | Data,
    folder: str | os.PathLike[str],
    *,
    reference: GraphLike | None = None,
    title: str = "Conditional-independence graph",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Path:
    """Write a self-contained HTML page, with the result as JSON and CSV and its codebook.

    Parameters
    ----------
    result
        A result of `learn_graph` or `compare_groups`. Data in its place are first passed to
        `learn_graph` with the defaults.
    folder
        The folder to write in, which is made if need be. An earlier report's files are replaced.
    reference
        A graph to score against, in any form that `score_graph` takes. A comparison takes none.
    title
        The page's heading.
    n_jobs, progress
        The number of workers and whether to show progress, as for `learn_graph`.

    Returns
    -------
    pathlib.Path
        The path of the page.

    Examples
    --------
    >>> import dygraph
    >>> result = dygraph.learn_graph("rochdale")
    >>> page = dygraph.write_report(result, "report", title="Households in Rochdale")
    >>> sorted(file.name for file in page.parent.iterdir())
    ['codebook.csv', 'edges.csv', 'report.html', 'result.json']
    """
    check_workers(n_jobs, progress)
    inputs = [path for path in (result, reference) if isinstance(path, str | os.PathLike)]
    check_report_folder(folder, inputs, reference is not None)
    if not isinstance(result, GraphResult | GroupComparison):
        result = learn_graph(result, n_jobs=n_jobs, progress=progress)
    first = result if isinstance(result, GraphResult) else next(iter(result.results.values()))
    sources = first._details.origin.files
    check_report_folder(folder, sources, reference is not None)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", NO_FONT)  # the browser brings its own
        if isinstance(result, GraphResult):
            scored = None if reference is None else score_fully(result, reference, n_jobs, progress)
            files = _result_files(result, scored, title)
        elif reference is None:
            files = _group_files(result, title)
        else:
            raise DygraphError("a comparison of groups takes no reference")

    target = Path(folder).expanduser()
    write_folder(target, files | _codebook_file(first, target), sources)
    _notify_of_stale(target, set(files))
    return target / "report.html"


def _codebook_file(result: Result, target: Path) -> dict[str, bytes]:
    """A codebook.csv that the user wrote or edited is never overwritten."""
    content = _codebook_of(result)
    path = target / "codebook.csv"
    if content is None:  # a result that an earlier release saved
        return {}
    if not os.path.lexists(path) or _is_from_earlier_report(path):
        return {path.name: content}
    given = result.settings["codebook"]
    if isinstance(given, str | os.PathLike) and is_among(path, [given]):
        return {}
    notify(f"{str(path)!r} is not from a report, so this report's is codebook.used.csv")
    return {"codebook.used.csv": content}


def _codebook_of(result: Result) -> bytes | None:
    table = result._details.tables.get("codebook")
    return None if table is None else codebook_bytes(table, ".csv")


def _is_from_earlier_report(codebook: Path) -> bool:
    for name in ("result.json", "group_1.json"):
        with suppress(DygraphError, OSError):
            if _codebook_of(read_result(codebook.with_name(name))) == codebook.read_bytes():
                return True
    return False


def _notify_of_stale(target: Path, written: set[str]) -> None:
    """Files of an earlier report could be taken for this one's."""
    of_groups = [path.name for path in target.glob("group_*.json")]
    earlier = [*_ALWAYS, *_WITH_REFERENCE, *_OF_GROUPS, *of_groups]
    if stale := [name for name in earlier if name not in written and (target / name).exists()]:
        notify(f"{listing(stale)} in {str(target)!r} are not part of this report")


def _result_files(result: GraphResult, scored: Scored | None, title: str) -> dict[str, bytes]:
    files = {"result.json": to_json(result), "edges.csv": spreadsheet_csv(result.edges)}
    if scored is not None:
        files |= _score_files(scored)
    return files | {"report.html": render(result, scored, title)}


def _group_files(comparison: GroupComparison, title: str) -> dict[str, bytes]:
    """Groups' files are numbered, since a level may be any text."""
    files = {
        f"group_{number}.json": to_json(result)
        for number, result in enumerate(comparison.results.values(), 1)
    }
    edges = pd.concat(
        result.edges.assign(group=[level] * len(result.edges))
        for level, result in comparison.results.items()
    )
    return files | {
        "edges.csv": spreadsheet_csv(edges),
        "differences.csv": spreadsheet_csv(comparison.differences),
        "report.html": render_groups(comparison, title),
    }


def _score_files(comparison: Scored) -> dict[str, bytes]:
    marginal = comparison.marginal
    scores = {"graph": comparison.whole, "merged": comparison.merged, "marginal": marginal}
    document = {name: None if score is None else score.to_dict() for name, score in scores.items()}
    files = {
        "scores.json": (json.dumps({"format_version": 1} | document, indent=1) + "\n").encode()
    }
    if marginal is not None and comparison.by_alpha is not None:
        files["alpha.csv"] = spreadsheet_csv(comparison.by_alpha)
        for name, table in (("pairs.csv", marginal.per_pair), ("subsets.csv", marginal.per_subset)):
            worst = worst_first(table).head(_MOST_ROWS).round(4)
            if "subset" in worst:
                worst["subset"] = ["; ".join(map(str, subset)) for subset in worst["subset"]]
            files[name] = spreadsheet_csv(worst)
    return files
