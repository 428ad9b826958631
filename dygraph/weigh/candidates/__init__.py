"""Step 3: the blocks that are worth fitting."""
