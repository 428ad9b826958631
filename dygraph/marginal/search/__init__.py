"""Count, fit and select on the tables of many subsets in compiled code, and merge their graphs."""
