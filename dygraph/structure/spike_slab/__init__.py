"""Stage 8: weigh every pair in one joint fit, and give it a probability.

graph.py lists the steps, and each has a subpackage: scores, terms, candidates, fit, posterior,
sizes and results. terms/layout.py defines the words that all of them use for an array's axes.
"""
