"""Step 4: one fit of all candidates, by pseudo-likelihood."""
