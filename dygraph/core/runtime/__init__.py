"""What every compiled loop stands on: compiling and caching kernels, workers and progress.

Kernels are serial Numba functions that release the GIL, and `Workers` supplies the threads. They
take plain arrays. A test fixture checks that no kernel has a second signature. Modules of compiled
code mostly start with an underscore.

- `kernel` and `lean_kernel` are called from Python. The lean kind cannot allocate, and so pays for
  no reference counts.
- `routine` is called only by compiled code, and may allocate. `step` is lean, and is inlined.
- `record` is a structure that routines make, change and pass as one pointer.
- `shortcut` is a step that gives way to LLVM instructions, where Numba's private parts are trusted.
- `heed_signals()` lets Ctrl-C end a long kernel.

api/warm_up.py must reach every kernel. It divides them among processes, so keep its shares even. A
line of compiled code adds about 25 ms to the first run, so what is not hot stays in NumPy.

BLAS and LAPACK are held to one thread during a run, since their threads would compete with ours and
change the rounding. With thousands of variables, memory goes to matrices over all pairs. Inside a
run those are in single precision or narrower.
"""
