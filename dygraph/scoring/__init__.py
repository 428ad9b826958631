"""Stage 8: score graphs against a reference."""
