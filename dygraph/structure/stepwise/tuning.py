"""The stepwise search's tuning constants, each with its reason."""

import math
from typing import NamedTuple

# The prior

# A term's contrasts are ordinary, weak or nearly deterministic. The narrow scale finds weak effects
# of many levels; the wide one fits a near-function without calling in redundant neighbours.
USUAL_SD = 1.0
WEAK_SD = 1 / 3
STRONG_SD = 3.0
SCALE_COST = math.log(2)  # log prior odds against either of those two
INTERCEPT_SD = 5.0  # wide enough for a level seen once in thousands of rows
PRODUCT_COST = math.log(2)  # log prior odds against each product of neighbours
# Further products also pay for the number of ways to choose them. Otherwise overdispersed data,
# such as a bootstrap resample, would grow a model without end.
CHEAP_PRODUCTS = 5
LEAST_THRESHOLD = math.log(4)  # however dense the graph, a pair is at most one in five likely

# The size of a model

MAX_PARAMETERS = 600  # a fit costs their cube
# A target with more levels has one binary logit for its most frequent level, and one for each
# other level among the remaining rows. Those levels are rare, hence nearly independent, and the
# cost falls from cubic to linear in their number.
MAX_JOINT_LEVELS = 12
LEAST_OVERLAP = 0.25  # a neighbour seen in less of the target's rows would starve its other edges

# The search

MAX_START = 32  # parameters; a larger merged neighbourhood is cheaper to build up than to prune
MAX_PROPOSALS = 3  # products from three-variable tables; once one is in, the search finds others
HOPELESS = -1.0  # estimated gains err by about 1, so one below this is not worth a refit
LEAST_RESCALING_GAIN = 0.1  # scores are only this exact
CONVERGED = 0.01  # twice the gain in log posterior that one more Newton step would bring
LONGEST_MOVE = 5  # of a coefficient in one Newton step; empty cells would call for far more
SMALL_WORK = 100_000  # rows times the sum of squared levels, below which threads only cost time


class Effort(NamedTuple):
    """How far one variable's search goes."""

    neighbours: int
    parameters: int
    cells: float  # of the neighbours' table; a fit passes over those that have rows
    refits: int  # candidates refitted after each scan; the scan's ranking is stale beyond them
    rounds: int  # of forward and backward steps; with none, a model is only fitted and tested
    complete: bool  # whether merged edges get a step of their own, and each is tested at both ends


THOROUGH = Effort(
    neighbours=MAX_PARAMETERS,
    parameters=MAX_PARAMETERS,
    cells=math.inf,
    refits=12,
    rounds=1000,
    complete=True,
)
# Before the spike and slab, which finds weak links itself. It needs from here the few strong
# neighbours, whose tables and products a trend cannot express. The cells allow four neighbours
# of four levels, or three of six. Larger samples support more, and get a cell for every two rows.
BRIEF = Effort(neighbours=6, parameters=100, cells=256.0, refits=8, rounds=2, complete=False)
ROWS_PER_CELL = 2
# Past this many variables, scanning them all costs more than the refits, so it scans only a
# target's closest. A fellow parent of a child need not be close to the target, so the closest few
# also introduce their own closest few.
MOST_SCANNED = 200
SHORTLIST = 32
INTRODUCTIONS = 5
