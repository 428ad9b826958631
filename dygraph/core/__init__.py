"""What every stage stands on: compiling, workers, limits and types."""

VERSION = "0.1.0"
