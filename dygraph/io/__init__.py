"""Read data and reference graphs from files as people really save them."""
