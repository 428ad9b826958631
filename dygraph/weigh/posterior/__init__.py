"""Steps 5 and 6: a normal in place of the likelihood, and a spike and slab on it."""
