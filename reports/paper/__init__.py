"""The simulations and the page template behind reproduce_paper.py."""
