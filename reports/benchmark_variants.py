"""Accuracy on a folder of cases under other settings."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import markdown

import dygraph
from dygraph.cli.benchmark import find_cases

# Each with the share of cells to blank at random.
VARIANTS: dict[str, tuple[dict[str, Any], float]] = {
    "defaults": ({}, 0),
    "`edge_penalty=-1`": ({"edge_penalty": -1}, 0),
    "`edge_penalty=2`": ({"edge_penalty": 2}, 0),
    "defaults, 5% of cells missing": ({}, 0.05),
    **{
        f'`refine=False, merge="{rule}"`': ({"refine": False, "merge": rule}, 0)
        for rule in ("all", "majority", "any")
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    cases = [
        (pd.read_csv(data), truth)
        for data, truth in find_cases(parser.parse_args().folder).values()
    ]
    rng, rows = np.random.default_rng(0), []
    for name, (options, blank) in VARIANTS.items():
        scores = []
        for frame, truth in cases:
            result = dygraph.learn_graph(frame.mask(rng.random(frame.shape) < blank), **options)
            own = dygraph.score_graph(result, truth)
            scores.append([own.f1, own.fdr, own.recall])
        rows.append([name, *(f"{mean:.3f}" for mean in np.nanmean(scores, axis=0))])
    print(markdown(["setting", "F1", "FDR", "recall"], rows))


if __name__ == "__main__":
    main()
