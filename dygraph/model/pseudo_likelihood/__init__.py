"""Besag's pseudo-likelihood: the product of each variable's distribution given all the others."""
