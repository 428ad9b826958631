"""What the cells of a variable mean: tick boxes, levels and missing values."""
