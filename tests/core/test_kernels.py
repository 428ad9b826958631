import math
import os
import subprocess
import sys

import joblib
import networkx as nx
import numpy as np
import pytest
import twins

import dygraph
from dygraph.core.runtime.internals import TRUSTED
from dygraph.core.runtime.vectors import exp, log
from dygraph.marginal.search.closeness import best_neighbours

CODE = "from dygraph.marginal.subsets import subset_range; print(subset_range(3, 2, 0, 3).tolist())"

own_cache = pytest.mark.skipif(not TRUSTED, reason="this Numba keeps kernels in its own cache")


def compilations(**variables):
    env = os.environ | variables
    run = subprocess.run([sys.executable, "-c", CODE], env=env, capture_output=True, text=True)
    assert run.stdout.strip() == "[[0, 1], [0, 2], [1, 2]]"
    return run.stderr.count("compiling")


def test_kernels_compile_where_no_cache_can_be_written():
    assert compilations(NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator") == 1  # never applies


@own_cache
def test_a_cut_cache_file_recompiles(tmp_path):
    assert [compilations(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == [1, 0]
    (file,) = tmp_path.rglob("*.nb?")
    file.write_bytes(file.read_bytes()[:100])
    assert compilations(NUMBA_CACHE_DIR=str(tmp_path)) == 1


@own_cache
def test_each_signature_has_a_file_that_checks_itself(tmp_path):
    from dygraph.core.runtime.cache import _Files

    one, other = _Files(tmp_path, "f"), _Files(tmp_path, "f")
    one.save("C order", 1)
    other.save("F order", 2)
    assert (other.load("C order"), one.load("F order"), one.load("A")) == (1, 2, None)
    for file in tmp_path.iterdir():
        file.write_bytes(b"")
    assert one.load("C order") is None


@pytest.mark.parametrize("variables", [2, 3, 12])
def test_few_and_many_pairs_share_a_signature(variables):
    frame = dygraph.simulate(nx.path_graph(variables), 500, strength=3, random_state=0).data
    dygraph.learn_graph(frame.assign(noise=[0, 1] * 250), search="neighbours")
    assert len(best_neighbours.signatures) == 1


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_back_end_without_generators():
    expected = dygraph.learn_graph("rochdale", bootstrap=3, n_jobs=1)
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert dygraph.learn_graph("rochdale", bootstrap=3).edges.equals(expected.edges)


def test_the_warm_up_reaches_every_kernel():
    code = """
import dygraph
from dygraph.core.runtime import jit
from dygraph.api import warm_up
for name in dygraph.__all__:
    getattr(dygraph, name)
warm_up.compile_shares(range(len(warm_up.SHARES)))
print({len(own.signatures) for own in jit.kernels})
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "{1}"


def test_vector_arithmetic_matches_the_c_library():
    @twins.compiled
    def both(values):
        return [exp(own) for own in values], [log(math.exp(own)) for own in values]

    values = np.r_[np.linspace(-700, 700, 20_001), np.linspace(-2, 2, 20_001)]
    powers, logs = both(values)
    np.testing.assert_allclose(powers, np.exp(values), rtol=1e-11)
    np.testing.assert_allclose(logs, values, rtol=0, atol=1e-11)
