"""Step 1: which variables a model starts with, must keep and may use."""
