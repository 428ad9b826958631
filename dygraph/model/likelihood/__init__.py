"""The exact likelihood of a model whose junction tree is small, and its maximum."""
