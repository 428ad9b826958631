"""One variable's conditional distribution, with a table of random effects for each term.

    log P(level l | row) = offset[l, row] + sum over terms t of effect_t[l, cell of the row] - c

A term is one neighbour, or several crossed. Its effects are independent and normal, with a
standard deviation that is estimated, so a table may be large, sparse or nearly deterministic.

patterns.py   Rows that agree on all neighbours are fitted as one.
fit.py        The mode, the standard deviations and the evidence.
_evidence.py  The loop over those, compiled.
_newton.py    One Newton step, by conjugate gradients.
_arrow.py     The curvature of one level's effects, which is factored without its largest table.
"""
