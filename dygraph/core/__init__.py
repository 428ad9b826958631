"""What all else stands on: the typed dataset and its design, names, limits and the runtime."""

VERSION = "0.1.0"
