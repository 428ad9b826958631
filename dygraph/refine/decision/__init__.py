"""Step 5: decide each edge from the evidence at both of its ends."""
