"""The log-linear model: its terms, its fit, its variance, and answers from it.

contrasts.py, blocks.py, layout.py   the terms, and where their parameters stand
pseudo_likelihood/                   the fit of any size, which decides the default graph
parameters.py, likelihood/           the exact fit, where the junction tree is small
fitting.py, fitted.py                which of the two a given graph gets, and the outcome
network.py, inference/, goodness/    the fitted distribution, its answers and its adequacy
"""
