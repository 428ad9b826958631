"""The weighing stage's tuning constants, each with its reason."""

from typing import NamedTuple

# Scores

MAX_CONTRASTS = 11  # of one variable; further ones would be too rough, or too faint, to matter
MAX_DEGREE = 5  # of the polynomials on a scale, so that age in years costs no more than six points
SCORE_ROUNDS = 4  # alternations between the variables' scores; they settle in about three
SCORE_LEVEL = 0.01  # of the test, over all pairs, that a variable has anything to learn scores from
ORDER_FITS = 0.8  # learned scores that correlate this well with the given order only confirm it
U_SHAPE_FITS = 0.9  # the same for a parabola, which has more freedom
ORDERED_SD = 0.1  # how far the joint fit may bend a scale's scores; ranks are nearly right
LEARNED_SD = 0.5  # the same for learned scores, which came from marginal tables

# Respondents

COINCIDENCE = 0.2  # expected people for each one seen, under which a cell of a few is a surprise
OTHER_CELLS_LEVEL = 0.01  # of the test that a table with such a cell has more to show
LEAST_ITEMS = 4  # among fewer, response style cannot be told from their own bent links
STYLE_SUGGESTED = 3.0  # standard errors of marginal evidence, from which a habit is tried
STYLE_NEEDED = 5.0  # in the joint fit; scales cut from related normal variables reach about 4
SHARP_PREDICTION = 0.5  # the share of an amount's variance from which its bins are too wide
CALIBRATING_PAIRS = 256  # whose direct design effects scale the predicted ones
LEAST_EFFECT = 0.1  # no design is believed to cut a variance by more than this factor

# Candidates

STRONG = 0.4  # such an edge starts as a whole table, as a trend alone would mislead the tests
JOINED_BEND_LEVEL = 0.3  # the test level for the bends of refinement's other edges
ALL_PAIRS = 30  # variables up to which every trend is fitted; past it, the tests' level falls
MAX_SLOTS = 130  # parameters in one variable's conditional; a pass over the rows costs their square
MAX_PRODUCT = 64  # parameters of a three-variable term; a larger one keeps its leading contrasts
PRODUCT_NEIGHBOURS = 16  # a variable's strongest, among which products of trends are tested
PRODUCT_TEST = 8.0  # the chi-square from which such a product could overcome its prior odds
BEND_LEVEL = 0.01  # a bend with a larger p-value could not overcome its prior odds
TOLERATED_BIAS = 0.4  # standard errors, times the share of rows that avoiding it would leave
LEAST_ROWS = 0.1  # the share of its rows that a conditional keeps, however much is missing

# The fit

RIDGE_SD = 1.0  # a log odds ratio of 4: it keeps empty cells finite, and barely moves the rest
DAMPING = (2.0, 0.3)  # of its own and the typical gradient: rare levels make full steps overshoot
ROWS_PER_SLOT = 10  # behind a Newton step's curvature, whose error is then about a third
SPARE_SLOTS = 20  # are added to each variable's, since rows cost little where slots are few
FIRST_ROWS = 2**15  # the fewest on which the first steps are taken, where rows are very many
ROUGHLY = 2.0  # convergence that is enough for the score tests
CONVERGED = 0.4  # twice the gain for each parameter that one more Newton step would bring

# Spike and slab

# Sizes of a term, in units in which a binary log odds ratio is four times as large. Their shares
# are learned, starting from these pseudo-counts. A trend's smallest get few: they are hard to tell
# from zero, so a graph that has none would keep their share, and give noise too high a probability.
SLAB_SIZES = (0.06, 0.09, 0.135, 0.2, 0.35, 0.7, 1.5)
BEND_COUNTS = (0.5, 1.0, 1.0, 1.0, 0.75, 0.5, 0.25)  # of larger blocks, whose values are small
TREND_COUNTS = (0.05, 0.2, 0.35, 0.35, 0.25, 0.17, 0.08)
SLAB_SPREAD = 0.28  # of a trend about plus or minus its size, which keeps the slab away from zero
MOST_DENSE = 0.45  # a pair's prior probability; under a half, so that none is joined without data
BALANCE_WEIGHT = 5  # edges' worth of belief that either sign is as likely, whatever the paths say
CHAINS = 2  # side by side, whatever the number of workers; they share one prior
CYCLE = 5  # sweeps, of which only the first visits the unlikely blocks
UNLIKELY = 0.02  # a block's probability in the last round


class Rounds(NamedTuple):
    """The cycles of each chain in each round. The prior is updated between rounds."""

    discarded: tuple[int, ...]
    kept: tuple[int, ...]


FIRST_ROUNDS = Rounds((), (2, 2, 2))
FIRST_GROUP_ROUNDS = Rounds((2,), (2, 2))  # differences start at zero, far from their posterior
RESAMPLE_ROUNDS = Rounds((1, 1, 1), (3, 3, 3))  # their noise is small beside a resample's own
FINAL_ROUNDS = Rounds((1,) * 6, (5,) * 6)  # 300 sweeps; more move probabilities by 0.02

DIFFERENCE_SDS = (0.1, 0.2, 0.2, 0.4)  # between groups: log odds ratios that differ by 0.4 to 1.6

VERDICT_FACTOR = 3.0  # the Bayes factor that Jeffreys calls substantial
Z_95 = 1.959964  # standard errors on either side of a 95% interval
