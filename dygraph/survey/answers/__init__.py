"""What the cells of a variable mean: ticks, levels and missing values."""
