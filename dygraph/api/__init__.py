"""The public functions and result objects, which join the stages with files and figures."""
