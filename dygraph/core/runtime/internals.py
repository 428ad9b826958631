"""Whether Numba's private parts may be used: only in tested versions, and only if all are there.

Without them the stock compiler and cache do the same work. Nothing else imports or touches a
private part unless `TRUSTED` is true.

Each part stays only while it buys a tenth of some time, or a behaviour:
- Optimizing inner functions only inside their kernels halves the time of compiling.
- Without reference counts in lean kernels, the exhaustive sweep is 1.7 times as fast.
- Reading eight bytes at once halves the time of reading a CSV file.
- Our cache lets several processes compile at once.
- `heed_signals` lets Ctrl-C end a running kernel.

To admit a new release of Numba, raise the bound here and in pyproject.toml, and run the tests.
"""

from __future__ import annotations

import pkgutil
import re

import numba

OLDEST_TESTED = (0, 61)
NEWEST_TESTED = (0, 68)

_PARTS = {
    # compilers.py
    "numba.core.codegen:JITCodeLibrary": (
        "add_ir_module",
        "codegen",
        "_optimize_final_module",
        "_finalize_final_module",
    ),
    "numba.core.codegen:JITCPUCodegen": ("set_env",),
    "numba.core.compiler:Compiler": ("compile_extra",),
    # cache.py
    "numba.core.caching:FunctionCache": ("cache_path",),
    "numba.core.caching:CacheImpl": ("filename_base",),
    "numba.core.serialize": ("dumps",),
    # jit.py
    "numba.core.cpu:CPUTargetOptions": (
        "_nrt",
        "no_cfunc_wrapper",
        "no_cpython_wrapper",
        "no_rewrites",
    ),
    # shortcuts
    "numba.core.base:BaseContext": ("get_c_value", "get_python_api", "make_array"),
    "numba.core.callconv:CPUCallConv": ("return_exc",),
    "numba.core.cgutils": ("alloca_once_value", "get_or_insert_function", "is_not_null"),
    "numba.core.pythonapi:PythonAPI": ("gil_ensure", "gil_release"),
}


def is_tested(version: str) -> bool:
    """A development build or a release candidate is not."""
    release = re.fullmatch(r"(\d+)\.(\d+)(\.\d+)*", version)
    if release is None:
        return False
    return OLDEST_TESTED <= (int(release[1]), int(release[2])) <= NEWEST_TESTED


def has_every_part() -> bool:
    try:
        return all(
            hasattr(pkgutil.resolve_name(owner), name)
            for owner, names in _PARTS.items()
            for name in names
        )
    except (ImportError, AttributeError):
        return False


TRUSTED = is_tested(numba.__version__) and has_every_part()
