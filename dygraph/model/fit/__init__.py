"""Fit a network: by likelihood where its junction tree is small, else by pseudo-likelihood."""

from dygraph.model.fit.found import fit_joint

__all__ = ["fit_joint"]
