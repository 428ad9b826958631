"""Time `select_model` on all models of a small table, beside a loop over R's `loglin`.

The table is a CSV file with a column `count`. Rscript must be on the path.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import dygraph

# R gets the margins ready-made, and only its loop is timed.
LOOP = """
arguments <- commandArgs(TRUE)
table <- xtabs(count ~ ., read.csv(arguments[1]))
terms <- strsplit(readLines(arguments[2]), " + ", fixed = TRUE)
margins <- lapply(terms, function(model) lapply(
    strsplit(model, "*", fixed = TRUE), match, names(dimnames(table))))
fit <- function(model) loglin(table, model, print = FALSE, eps = 1e-3, iter = 1000)$lrt
seconds <- system.time(deviances <- vapply(margins, fit, 0))[["elapsed"]]
cat(seconds, deviances)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    path = parser.parse_args().table
    table = pd.read_csv(path)
    dygraph.select_model(table, counts="count", among="decomposable")  # loads the modules
    start = time.perf_counter()
    models = dygraph.select_model(table, counts="count").models
    seconds = time.perf_counter() - start

    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "loop.R")
        script.write_text(LOOP)
        formulas = Path(folder, "formulas.txt")
        formulas.write_text("\n".join(models["formula"]) + "\n")
        output = subprocess.check_output(["Rscript", script, path, formulas], text=True)
    in_r, *deviances = map(float, output.split())
    gap = np.abs(models["deviance"] - deviances).max()
    print(f"{len(models):,} models: {seconds:.2f} s, and {in_r:.2f} s in R ({seconds / in_r:.2f})")
    print(f"The deviances differ by at most {gap:.2g}.")


if __name__ == "__main__":
    main()
