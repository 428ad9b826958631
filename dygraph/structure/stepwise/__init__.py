"""Model each variable given its neighbours, and decide each edge from both of its ends.

graph.py runs the steps, and tuning.py holds their constants.

1. scope.py               Which variables a model starts with, must keep and may use.
2. _fit.py, _newton.py    One model: a hierarchical multinomial logit, and its evidence.
3. _scan.py               Score statistics that rank all additions to a model, without refitting.
4. _search.py, _steps.py  The search forward and backward, by refitting the best of those.
5. decision.py            Each pair's evidence from both ends, against learned prior odds.

The prior is normal on orthonormal contrasts, so coding does not matter and empty cells cost
nothing. Each term takes the standard deviation 1/3, 1 or 3. The narrow one finds weak effects of
many levels, and the wide one fits a nearly deterministic relation without calling in redundant
neighbours. A variable of over 12 levels gets a binary logit for each level, which is close to the
multinomial and far cheaper. The Bayes factors compare selected models, so they overstate borderline
edges a little.
"""
