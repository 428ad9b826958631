"""Which terms the model has: the stepwise search, the spike and slab, and groups."""
