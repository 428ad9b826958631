"""Stage 1: observations as compact codes with weights and missing values."""
