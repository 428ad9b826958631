"""Where Numba's private parts are not known to work, the stock compiler gives the same numbers."""

import json
import os
import subprocess
import sys
from importlib import metadata

import pandas as pd
import pytest

import dygraph
from dygraph.core.runtime import internals

ANALYSIS = """
import json, sys
import numba
numba.__version__ = "0.999.0"
import dygraph
from dygraph.core.runtime import jit
edges = dygraph.learn_graph("transit", n_jobs=1).edges
private = [name for name in ("cache", "compilers") if "dygraph.core.runtime." + name in sys.modules]
options = sorted({option for kernel in jit.kernels for option in kernel.targetoptions})
print(json.dumps([edges.to_dict("list"), private, options]))
"""
DOCUMENTED = {"boundscheck", "error_model", "fastmath", "forceinline", "nogil", "nopython"}


@pytest.mark.filterwarnings("ignore::dygraph.DygraphWarning")
def test_a_whole_analysis_on_the_stock_compiler(tmp_path):
    unoptimized = os.environ | {"NUMBA_OPT": "0", "NUMBA_CACHE_DIR": str(tmp_path)}  # to save time
    printed = subprocess.check_output([sys.executable, "-c", ANALYSIS], env=unoptimized, text=True)
    edges, private, options = json.loads(printed)
    assert not private
    assert set(options) <= DOCUMENTED
    expected = dygraph.learn_graph("transit").edges
    pd.testing.assert_frame_equal(pd.DataFrame(edges), expected, check_dtype=False, atol=1e-4)


def test_only_tested_versions_are_installed():
    (numba,) = (line for line in metadata.requires("dygraph-loglinear") if line.startswith("numba"))
    major, minor = internals.NEWEST_TESTED
    assert f"<{major}.{minor + 1}" in numba


@pytest.mark.parametrize(
    ("version", "tested"),
    [
        ("0.61.0", True),
        ("0.68.12", True),
        ("0.60.1", False),
        ("0.680.0", False),
        ("1.61.0", False),
        ("0.68.0rc1", False),
        ("0+unknown", False),
    ],
)
def test_which_versions_are_trusted(version, tested):
    assert internals.is_tested(version) == tested


@pytest.mark.skipif(not internals.is_tested(internals.numba.__version__), reason="untested Numba")
@pytest.mark.parametrize(
    "part", ["numba.core.codegen.JITCodeLibrary", "numba.core.serialize.dumps"]
)
def test_a_missing_part_is_noticed(part, monkeypatch):
    assert internals.has_every_part()
    monkeypatch.delattr(part)
    assert not internals.has_every_part()


def test_without_a_compiler_a_run_is_refused_in_plain_words():
    run = subprocess.run(
        [sys.executable, "-m", "dygraph", "learn", "rochdale"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode and "Traceback" not in run.stderr
    assert "NUMBA_DISABLE_JIT has switched off; unset" in run.stderr
