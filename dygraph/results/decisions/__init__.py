"""What decides the graph: the merge (merged.py), the stepwise search, or the posterior.

All three answer the questions of `Decision`, so what follows a run need not know which it has.
"""
