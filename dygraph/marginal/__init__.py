"""The method of Johndrow and Bhattacharya."""
