"""Stage 1: a frame becomes coded observations. observe.py lists the steps."""
