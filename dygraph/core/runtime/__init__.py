"""What every compiled loop stands on: compiling and caching kernels, workers and progress."""
