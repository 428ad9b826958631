"""Each variable's place in the graph."""
