"""Fit, queries and sampling beside pgmpy. REAL holds nltcs.csv.gz and nltcs.test.csv.gz."""

from __future__ import annotations

import argparse
import logging
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import fastest, markdown

import dygraph
from dygraph.cli.benchmark import find_cases
from dygraph.errors import require


def learn_and_fit(frame: pd.DataFrame) -> tuple[float, dygraph.MarkovNetwork]:
    """The model, and the time of fitting it over that of learning its graph."""
    learning, fitting = [], []
    for _ in range(3):
        seconds, result = fastest(partial(dygraph.learn_graph, frame), 1)
        learning.append(seconds)
        seconds, model = fastest(result.fit_model, 1)
        fitting.append(seconds)
    return min(fitting) / min(learning), model


def beside_pgmpy(name: str, model: dygraph.MarkovNetwork, gibbs: bool) -> list[str]:
    network, rng, questions = model.to_pgmpy(), np.random.default_rng(0), []
    for _ in range(10):
        wanted, *known = rng.permutation(np.array(list(model.levels)))[:4].tolist()
        questions.append(([wanted], {own: model.levels[own][0] for own in known}))
    engine = require("pgmpy.inference", "peers", "this benchmark").VariableElimination(network)
    ours, answers = fastest(lambda: [model.probability(*own) for own in questions], 3)
    theirs, others = fastest(
        lambda: [engine.query(*own, show_progress=False) for own in questions], 3
    )
    assert all(
        np.allclose(a, b.values / b.values.sum()) for a, b in zip(answers, others, strict=True)
    )
    row = [
        name,
        f"{ours * 100:.2f}",
        f"{theirs / ours:,.0f}",
        f"{fastest(model.sample, 3)[0] * 1000:.1f}",
        "",
    ]
    if gibbs:  # pgmpy first tabulates every variable given all the others
        sampler: Any = require("pgmpy.sampling", "peers", "this benchmark").GibbsSampling(network)
        slow = fastest(partial(sampler.sample, size=1000), 1)[0]
        row[-1] = f"{slow / fastest(model.sample, 3)[0]:,.0f}"
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", type=Path)
    parser.add_argument("surveys", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    ratio, nltcs = learn_and_fit(pd.read_csv(arguments.real / "nltcs.csv.gz"))
    held_out = nltcs.log_likelihood(arguments.real / "nltcs.test.csv.gz")
    print(f"nltcs: held-out log likelihood {held_out:.3f}; fitting / learning {ratio:.2f}\n")
    rows = []
    for case, (path, _) in find_cases(arguments.surveys).items():
        frame = pd.read_csv(path)
        ratio, model = learn_and_fit(frame)
        gaps = model.sample(5000, random_state=0).corr(numeric_only=True) - frame.corr(
            numeric_only=True
        )
        error = np.sqrt(np.mean(gaps.to_numpy()[np.triu_indices(len(gaps), 1)] ** 2))
        rows.append([case, model.method, model.exact, f"{ratio:.2f}", f"{error:.3f}"])
    print(
        markdown(
            ["case", "method", "exact", "fitting / learning", "RMS error of correlations"], rows
        )
    )
    sparse = dygraph.learn_graph(
        dygraph.simulate(30, 3000, levels=3, degree=2.5, random_state=0).data
    )
    models = {
        "rochdale": dygraph.learn_graph("rochdale").fit_model(),
        "nltcs": nltcs,
        "30 variables, sparse": sparse.fit_model(),
    }
    head = ["model", "query, ms", "pgmpy / dygraph", "1,000 rows, ms", "pgmpy / dygraph"]
    print(
        markdown(
            head, (beside_pgmpy(name, model, name == "rochdale") for name, model in models.items())
        )
    )


if __name__ == "__main__":
    main()
