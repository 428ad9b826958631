"""Stage 8: weigh every pair in one joint fit, and give it a probability."""
