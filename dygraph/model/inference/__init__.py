"""Answers to questions about a network: exact on a junction tree, or else by simulation."""
