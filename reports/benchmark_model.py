"""Fit, queries and sampling beside pgmpy. REAL holds nltcs.csv.gz and nltcs.test.csv.gz."""

from __future__ import annotations

import argparse
import logging
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import fastest, markdown

import dygraph
from dygraph.cli.benchmark import find_cases
from dygraph.errors import require


def learn_and_fit(frame: pd.DataFrame) -> tuple[float, dygraph.MarkovNetwork]:
    """The model, and the time of fitting it over that of learning its graph."""
    learning = []
    fitting = []
    for _ in range(3):
        seconds, result = fastest(partial(dygraph.learn_graph, frame), 1)
        learning.append(seconds)
        seconds, model = fastest(result.fit_model, 1)
        fitting.append(seconds)
    return min(fitting) / min(learning), model


def beside_pgmpy(name: str, model: dygraph.MarkovNetwork, gibbs: bool) -> list[str]:
    network = model.to_pgmpy()
    rng = np.random.default_rng(0)
    questions = []
    for _ in range(10):
        wanted, *known = rng.permutation(np.array(list(model.levels)))[:4].tolist()
        questions.append(([wanted], {name: model.levels[name][0] for name in known}))
    engine = require("pgmpy.inference", "peers", "this benchmark").VariableElimination(network)
    ours, answers = fastest(lambda: [model.probability(*question) for question in questions], 3)
    theirs, others = fastest(
        lambda: [engine.query(*question, show_progress=False) for question in questions], 3
    )
    for answer, other in zip(answers, others, strict=True):
        assert np.allclose(answer, other.values / other.values.sum())
    sampling, _ = fastest(model.sample, 3)
    sampling_ratio = ""
    if gibbs:  # pgmpy first tabulates every variable given all the others
        sampler = require("pgmpy.sampling", "peers", "this benchmark").GibbsSampling(network)
        slow, _ = fastest(partial(sampler.sample, size=1000), 1)
        sampling_ratio = f"{slow / sampling:,.0f}"
    query = [f"{ours / len(questions) * 1000:.2f}", f"{theirs / ours:,.0f}"]
    return [name, *query, f"{sampling * 1000:.1f}", sampling_ratio]


def reproduction(case: str, path: Path) -> list[object]:
    """How well rows drawn from the fitted network reproduce the data's correlations."""
    frame = pd.read_csv(path)
    ratio, model = learn_and_fit(frame)
    drawn = model.sample(5000, random_state=0)
    differences = drawn.corr(numeric_only=True) - frame.corr(numeric_only=True)
    error = np.sqrt(np.mean(differences.to_numpy()[np.triu_indices(len(differences), 1)] ** 2))
    return [case, model.method, model.exact, f"{ratio:.2f}", f"{error:.3f}"]


def extreme_answers(path: Path) -> list[object]:
    """People's shares of answers at the ends of the scale, in the data and in drawn rows."""
    frame = pd.read_csv(path).sample(1000, random_state=0)
    drawn = dygraph.learn_graph(frame).fit_model().sample(5000, random_state=0)
    shares = [
        (answers.eq(frame.min()) | answers.eq(frame.max())).mean(axis=1)
        for answers in (frame, drawn)
    ]
    return [path.name, *(f"{share.mean():.2f} ({share.std():.2f})" for share in shares)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", type=Path)
    parser.add_argument("surveys", type=Path)
    parser.add_argument("ratings", type=Path, nargs="*", help="files of rating items, as codes")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    ratio, nltcs = learn_and_fit(pd.read_csv(arguments.real / "nltcs.csv.gz"))
    held_out = nltcs.log_likelihood(arguments.real / "nltcs.test.csv.gz")
    print(f"nltcs: held-out log likelihood {held_out:.3f}; fitting / learning {ratio:.2f}\n")
    rows = [reproduction(case, path) for case, (path, _) in find_cases(arguments.surveys).items()]
    head = ["case", "method", "exact", "fitting / learning", "RMS error of correlations"]
    print(markdown(head, rows))
    if arguments.ratings:
        head = ["case", "extreme answers (sd)", "in drawn rows"]
        print(markdown(head, map(extreme_answers, arguments.ratings)))
    simulation = dygraph.simulate(30, 3000, levels=3, degree=2.5, random_state=0)
    sparse = dygraph.learn_graph(simulation.data)
    models = {
        "rochdale": dygraph.learn_graph("rochdale").fit_model(),
        "nltcs": nltcs,
        "30 variables, sparse": sparse.fit_model(),
    }
    timed = (beside_pgmpy(name, model, name == "rochdale") for name, model in models.items())
    head = ["model", "query, ms", "pgmpy / dygraph", "1,000 rows, ms", "pgmpy / dygraph"]
    print(markdown(head, timed))


if __name__ == "__main__":
    main()
