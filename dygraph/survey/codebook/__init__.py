"""The codebook: a table that says how each column is read, which the user may edit."""
