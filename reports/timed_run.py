"""Time one call of `learn_graph` in this process, for benchmark_targets.py.

It takes a file and the options as JSON, and prints the seconds and the peak MiB. It uses only what
every release has, so that PYTHONPATH can choose the checkout.
"""

from __future__ import annotations

import json
import sys
import warnings
from functools import partial

from common import fastest, peak_mebibytes

import dygraph


def main() -> None:
    path, options, repeats = sys.argv[1:]
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    for search in ("exhaustive", "neighbours"):  # loads the kernels
        dygraph.learn_graph("rochdale", search=search, n_jobs=1)
    work = partial(dygraph.learn_graph, path, progress=False, **json.loads(options))
    seconds, _ = fastest(work, int(repeats))
    print(seconds, peak_mebibytes())


if __name__ == "__main__":
    main()
