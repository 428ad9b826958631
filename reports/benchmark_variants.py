"""Accuracy on folders of cases under other settings."""

from __future__ import annotations

import argparse
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from common import markdown

import dygraph
from dygraph.cli.benchmark import find_cases

NO_SUBSETS = "defaults, but refinement starts from no edges"
VARIANTS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "`edge_penalty=-1`": {"edge_penalty": -1},
    "`edge_penalty=2`": {"edge_penalty": 2},
    "`weigh=False`": {"weigh": False},
    NO_SUBSETS: {},
    **{
        f'`refine=False, merge="{rule}"`': {"refine": False, "merge": rule}
        for rule in ("all", "majority", "any")
    },
}


def mean_scores(folder: Path, options: dict[str, Any]) -> str:
    scores = [
        dygraph.score_graph(dygraph.learn_graph(data, **options), truth)
        for data, truth in find_cases(folder).values()
    ]
    f1, fdr = np.nanmean([(score.f1, score.fdr) for score in scores], axis=0)
    return f"{f1:.3f} / {fdr:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    folders = parser.parse_args().folders
    rows = []
    empty = patch("dygraph.results.run.merge_edges", lambda visits, *_: visits < 0)
    for name, options in VARIANTS.items():
        with empty if name == NO_SUBSETS else nullcontext():
            rows.append([name, *(mean_scores(folder, options) for folder in folders)])
    print(markdown(["F1 / FDR", *(folder.name for folder in folders)], rows))


if __name__ == "__main__":
    main()
