"""The table search's tuning constants, each with its reason."""

# Which variables are searched
LEFT_OVER = 6.0  # a pair's log Bayes factor, roughly, for a table beyond the fit
MISFIT_SHARE = 0.15  # of a trend's own evidence; a table that adds less only bends the trend
CERTAIN_SHARE = 0.6
CROSSED = 4  # of a variable's neighbours, whose products are tested
MOST_CELLS = 100_000  # of such a test

# The prior
MOST_ORDER = 3  # neighbours in one product

# The search
REFITS = 4  # failures after which a scan's ranking is not worth following
HOPELESS = -1.0  # a scan errs by about 1, so a gain below this is not worth a refit
BASES = 4  # the strongest neighbours, which are crossed with every other variable
STAND_INS = 2  # that are tried in the place of each neighbour
MOST_STEPS = 40
# Operations in one pass of a fit. A conditional that needs more is left incomplete.
MOST_WORK = 3e7
MOST_WORK_PER_ROW = 3000

# Between the tables and the joint model
DECISIVE = 3.0  # the log odds from which a pair is held as a table
MOST_ROUNDS = 3
