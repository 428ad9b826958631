"""Links that trends cannot express, as tables of random effects in each end's conditional.

leftovers.py   Which variables the joint model does not fit, by score tests (_scan.py).
search.py      One variable's tables.
ends.py        Many variables' searches, and the trials that each asks of the others.
links.py       Each pair's odds, from its two ends.
refutation.py  Which pairs the tables leave no room for.
holdings.py    Which tables go into the joint model.
"""
