"""The posterior of one table's saturated log-linear model, and its normal approximations."""
