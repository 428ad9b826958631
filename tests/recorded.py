"""Analyses whose results are held to those of a release, in tests/data/recorded_COMMIT.json.

Each gives plain JSON values, through the public interface alone. To record a release, put its
checkout first on PYTHONPATH and run this file with the path to write.
"""

import json
import sys
import warnings
from functools import partial

import numpy as np

import dygraph


def by_column(table):
    return json.loads(table.to_json(orient="split", double_precision=9, default_handler=str))


def ratings(rows=600):
    return dygraph.simulate(8, rows, levels=5, ordered=True, random_state=1).data


def mixed_levels():
    levels = {"x0": 3, "x1": 4, "x2": 14}
    return dygraph.simulate(9, 1500, levels=levels, higher_order=0.5, random_state=3).data


def with_gaps():
    frame = ratings()
    return frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)


def with_design():
    frame = ratings().iloc[:, :4] // 2
    schools = np.arange(len(frame)) // 15
    return frame.assign(school=schools, region=schools % 4, w=1.0 + schools % 3)


DESIGN = {"clusters": "school", "strata": "region", "weights": "w"}


def of_model(model):
    goodness = model.goodness_of_fit()
    return {"terms": by_column(model.terms), "fit": [goodness.deviance, goodness.df, goodness.bic]}


def learned(data, **options):
    result = dygraph.learn_graph(data() if callable(data) else data, **options)
    edges = result.edges.drop(columns="meaning", errors="ignore")
    return {"edges": by_column(edges), "merged": sorted(map(sorted, result.merged_graph.edges))}


def fitted(data, graph, **options):
    return of_model(dygraph.fit_model(data() if callable(data) else data, graph, **options))


def refitted(data):
    result = dygraph.learn_graph(data())
    first, second = result.edges.loc[0, ["source", "target"]]
    return of_model(result.fit_model()) | {"link": by_column(result.link(first, second))}


def compared():
    comparison = dygraph.compare_groups("rochdale", "Age")
    return [by_column(comparison.differences.head(5)), by_column(comparison.overall)]


CHAIN = [("x0", "x1"), ("x1", "x2"), ("x2", "x3")]
ANALYSES = {
    "paper": partial(learned, "rochdale", refine=False),
    "paper, other options": partial(
        learned, mixed_levels, refine=False, k=3, search="neighbours", baseline="first", prior=0.5
    ),
    "stepwise": partial(learned, mixed_levels, weigh=False),
    "stepwise with gaps": partial(learned, with_gaps, weigh=False, bootstrap=3),
    "given graph": partial(fitted, "rochdale", "rochdale", terms="pairwise"),
    "given graph with a design": partial(fitted, with_design, CHAIN, **DESIGN),
    "default": partial(learned, "rochdale"),
    "default on a survey": partial(learned, "transit"),
    "default on mixed levels": partial(learned, mixed_levels),
    "default with gaps": partial(learned, with_gaps, fdr=0.1, required=[("x0", "x1")]),
    "default with a design": partial(learned, with_design, negligible=0.05, **DESIGN),
    "found terms": partial(refitted, ratings),
    "groups": compared,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    lines = [f" {json.dumps(name)}: {json.dumps(run())}" for name, run in ANALYSES.items()]
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
