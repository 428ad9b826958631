"""How well a fitted network reproduces its data."""
