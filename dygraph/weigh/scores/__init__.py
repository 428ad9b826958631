"""Step 1: each variable's contrasts, of which the first is its trend."""
