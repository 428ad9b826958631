"""Where Numba's private parts are not known to work, the stock compiler gives the same numbers."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from dygraph.core.runtime import internals

EVERY_KIND = """
import json, sys
import numba, numpy as np
numba.__version__ = "0.999.0"
from dygraph.core.runtime import jit
from dygraph.core.runtime.intrinsics import count_ones, trailing_zeros, word_at
from dygraph.core.runtime.jit import record
from dygraph.core.runtime.intrinsics import heed_signals
from dygraph.core.runtime.vectors import add_fours
from dygraph.structure.stepwise._cholesky import factor

@record
class Counter:
    count: int

@jit.routine
def count_on(start):
    counter = Counter(start)
    counter.count += 1
    return counter.count

@jit.lean_kernel
def run(text, sums, matrix):
    heed_signals()
    add_fours(sums, 1, matrix[0])
    bits = count_ones(np.uint64(0b101100)), trailing_zeros(0b101100), word_at(text, 1)
    return bits, count_on(4), factor(matrix)

sums = np.ones(6)
found = run(np.arange(120, 130, dtype=np.uint8), sums, np.eye(4) + 1)
private = [name for name in ("cache", "compilers") if "dygraph.core.runtime." + name in sys.modules]
print(json.dumps([*found, sums.tolist(), private, sorted(run.targetoptions), jit.any_waiting()]))
"""


def test_the_stock_compiler_takes_every_kind_of_function(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(EVERY_KIND)
    printed = subprocess.check_output([sys.executable, script], text=True)
    bits, count, log_det, sums, private, options, waiting = json.loads(printed)
    assert bits == [3, 2, int.from_bytes(bytes(range(121, 129)), "little", signed=True)]
    assert count == 5
    assert log_det == pytest.approx(np.log(5))
    assert sums == [1, 3, 2, 2, 2, 1]
    assert not private and not waiting
    assert set(options) <= {"boundscheck", "error_model", "fastmath", "nogil", "nopython"}
    assert list(tmp_path.rglob("*run*.nbi")) or "NUMBA_CACHE_DIR" in os.environ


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
