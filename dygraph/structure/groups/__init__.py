"""Which links differ between groups, and by how much. differences.py lists the steps."""
