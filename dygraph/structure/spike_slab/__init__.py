"""Each pair's posterior probability of being joined, by a spike and slab on one joint fit.

selection.py has the steps. model/layout.py defines the words for an array's axes.
"""
