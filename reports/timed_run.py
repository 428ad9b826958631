"""Time `learn_graph` on some files in this process, for benchmark_speed.py.

It takes the options as JSON, the number of repeats and the files. It prints each file's seconds,
and then the peak MiB. It uses only what every release has, so PYTHONPATH can choose the checkout.
"""

from __future__ import annotations

import json
import sys
import warnings
from functools import partial

from common import fastest, peak_mebibytes

import dygraph


def main() -> None:
    options, repeats, *paths = sys.argv[1:]
    warnings.simplefilter("ignore", dygraph.DygraphWarning)
    for search in ("exhaustive", "neighbours"):  # loads the kernels
        dygraph.learn_graph("rochdale", search=search, n_jobs=1)
    for path in paths:
        work = partial(dygraph.learn_graph, path, progress=False, **json.loads(options))
        print(fastest(work, int(repeats))[0])
    print(peak_mebibytes())


if __name__ == "__main__":
    main()
