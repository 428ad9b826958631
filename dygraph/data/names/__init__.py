"""Short names for variables, which tables and figures print and options accept."""
