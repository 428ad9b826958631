"""The spike and slab's tuning constants, each with its reason."""

from __future__ import annotations

from typing import NamedTuple

# Candidates

STRONG = 0.4  # such an edge starts as a whole table, as a trend alone would mislead the tests
JOINED_NONLINEAR_LEVEL = 0.3  # the test level for the curves of the search's other edges
ALL_PAIRS = 30  # variables up to which every trend is fitted; past it, the tests' level falls
MAX_SLOTS = 130  # parameters in one variable's conditional; a pass over the rows costs their square
PRODUCT_NEIGHBOURS = 16  # a variable's strongest, among which products of trends are tested
PRODUCT_TEST = 8.0  # the chi-square from which such a product could overcome its prior odds
NONLINEAR_LEVEL = 0.01  # a curve with a larger p-value could not overcome its prior odds
ROUGHLY = 2.0  # convergence that is enough for the score tests

# Spike and slab

# Sizes of a term, in units in which a binary log odds ratio is four times as large. Their shares
# are learned, starting from these pseudo-counts. A trend's smallest get few: they are hard to tell
# from zero, so a graph that has none would keep their share, and give noise too high a probability.
SLAB_SIZES = (0.06, 0.09, 0.135, 0.2, 0.35, 0.7, 1.5)
NONLINEAR_COUNTS = (0.5, 1.0, 1.0, 1.0, 0.75, 0.5, 0.25)  # of larger blocks, whose values are small
TREND_COUNTS = (0.05, 0.2, 0.35, 0.35, 0.25, 0.17, 0.08)
SLAB_SPREAD = 0.28  # of a trend about plus or minus its size, which keeps the slab away from zero
MOST_DENSE = 0.45  # a pair's prior probability; under a half, so that none is joined without data
BALANCE_WEIGHT = 5  # edges' worth of belief that either sign is as likely, whatever the paths say
DOUBTFUL = (0.2, 0.8)  # probabilities between which an edge is only part of a path
WEAK_PATH = 0.003  # a sum of products of two trends; less than two of the smallest would give
SEEDS = (0, 1, 2, 3)  # of the chains, whatever the number of workers; they share one prior
CYCLE = 5  # sweeps, of which only the first visits the unlikely blocks
UNLIKELY = 0.02  # a block's probability in the last round

DIFFERENCE_SDS = (0.1, 0.2, 0.2, 0.4)  # between groups: log odds ratios that differ by 0.4 to 1.6


class Rounds(NamedTuple):
    """The cycles of each chain in each round. The prior is updated between rounds."""

    discarded: tuple[int, ...]
    kept: tuple[int, ...]
    further: tuple[int, ...] = ()  # kept too, and run only while some pair is unsteady
    chains: int = 2


FIRST_ROUNDS = Rounds((), (2, 2, 2))
FIRST_GROUP_ROUNDS = Rounds((2,), (2, 2))  # differences start at zero, far from their posterior
RESAMPLE_ROUNDS = Rounds((1, 1, 1), (3, 3, 3))  # their noise is small beside a resample's own
FINAL_GROUP_ROUNDS = Rounds((1,) * 6, (5,) * 6)
FINAL_ROUNDS = Rounds((1,) * 6, (4,) * 4, (4,) * 4, chains=4)  # 320 to 640 sweeps are kept

STEADY = 0.025  # a probability's Monte Carlo error; two runs then differ by 0.1 once in 200 times
MOST_EXPANSIONS = 4  # of the likelihood, each at the posterior mean that the last one gave
