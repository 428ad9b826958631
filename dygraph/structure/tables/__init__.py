"""Search each variable's conditional for the tables that it needs."""
