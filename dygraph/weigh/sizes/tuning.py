"""The tuning constants of sizes, each with its reason."""

from dygraph.weigh.tuning import Rounds

SMALLEST = 0.25  # standard errors; no sample could tell smaller trends from these
LARGEST = 1.5  # a binary log odds ratio of 6, so that the strongest links are left as they are
SIZES = 6  # from the smallest to the largest
COUNT = 0.25  # trends' worth of belief in each size and sign, which keeps the tails heavy
SPREAD = 1.0  # of a slab about its size, so that neighbours blend into a smooth density
ROUNDS = Rounds((1,) * 8, (2,) * 5)  # 100 draws are kept; more rounds change errors by under 1%
MEASURED = 0.1  # the probability from which a pair is measured on its own tables
TREND_SHARE = 0.75  # of a link's information; a link whose trend explains this much is called one
