"""Step 2: the blocks of the joint model, and where their parameters stand."""
