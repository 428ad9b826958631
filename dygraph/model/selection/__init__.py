"""Choose among the hierarchical models of one whole table, by BIC or AIC.

space.py       The models that may be chosen, all of them or those near one.
table.py       The table, and one model's fit and tests.
exhaustive.py  Fit every model of a small table.
search.py      Search the models of a larger one.
ranking.py     Do either, and give models and terms their probabilities.
"""
