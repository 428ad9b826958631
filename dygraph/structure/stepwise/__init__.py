"""Stage 7: model each variable given its neighbours, and decide each edge from both of its ends.

graph.py runs the steps, and tuning.py holds their constants.

1. scope/     Which variables a model starts with, must keep and may use.
2. logit/     One model: a hierarchical multinomial logit, its prior, and its evidence.
3. ranking/   Score statistics that rank all additions to a model, without refitting.
4. stepwise/  The search forward and backward, by refitting the best of those.
5. decision/  Each pair's evidence from both ends, against prior odds learned from the graph.
"""
