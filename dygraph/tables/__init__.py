"""Stage 3: count marginal tables."""
