"""Stage 7: refine the merged graph through each variable's conditional distribution."""
