"""Stages 2 to 5 for many subsets at once, on the compiled path."""
