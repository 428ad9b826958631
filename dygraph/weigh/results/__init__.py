"""Step 7: the graph, and the figures that describe its edges and variables."""
