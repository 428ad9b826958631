"""Step 4: search forward and backward over the terms of one variable's model."""
