"""Model each variable given its neighbours, and decide each edge from both of its ends.

graph.py runs the steps, and tuning.py holds their constants.

1. scope.py               Which variables a model starts with, must keep and may use.
2. _fit.py, _newton.py    One model: a hierarchical multinomial logit, and its evidence.
3. _scan.py               Score statistics that rank all additions to a model, without refitting.
4. _search.py, _steps.py  The search forward and backward, by refitting the best of those.
5. decision.py            Each pair's evidence from both ends, against learned prior odds.
"""
