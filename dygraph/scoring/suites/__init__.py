"""Seeded cases with known graphs, which need no download.

case.py            What a case is.
fields.py          Markov random fields, and items around a hub.
questionnaires.py  Dense graphs of weak links among rating items.
respondents.py     Questionnaires that are spoiled by how the answers were gathered.
networks.py        Rows from Bayesian networks.
"""
