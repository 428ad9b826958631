"""How closely `result.link` agrees with the same average over the fitted network's predictions.

    python reports/benchmark_links.py DATA.csv [--rows 1000] [--no-style]

The data must be complete rows whose values are the variables' levels.
"""

from __future__ import annotations

import argparse
import time
import warnings

import numpy as np
import pandas as pd

import dygraph

EDGES = 20  # that are compared, drawn at random


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--no-style", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    data = pd.read_csv(options.data).dropna().head(options.rows)
    result = dygraph.learn_graph(data, style=not options.no_style, n_jobs=1)

    start = time.process_time()
    edges = result.edges
    print(f"{len(edges)} sentences in {time.process_time() - start:.2f} s of CPU")

    model = result.fit_model()
    chosen = edges.sample(min(EDGES, len(edges)), random_state=0)
    largest = []
    for given, answer in zip(chosen["source"], chosen["target"], strict=True):
        shares = result.link(given, answer)
        averages = [
            model.predict_proba(data.assign(**{given: level}), answer).mean()
            for level in shares.index
        ]
        largest.append((shares - pd.DataFrame(averages, shares.index)).abs().max(axis=None))
    print(f"a table's largest difference: median {np.median(largest):.3f}, most {max(largest):.3f}")


if __name__ == "__main__":
    main()
