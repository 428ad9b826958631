"""Markov networks with parameters, and draws from them."""
