"""Stage 4: the posterior of a table's log-linear model."""
