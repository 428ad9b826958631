"""How the rows were gathered, and what each counts for."""
