"""The public functions and result objects, which join the statistics with files and figures."""
