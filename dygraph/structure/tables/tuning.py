"""The table search's tuning constants, each with its reason."""

# Which variables are searched
LEFT_OVER = 6.0  # a table's log Bayes factor, roughly, from which it could overcome its prior odds
TOLERATED = 0.02  # of what shared terms explain; real links always miss their form by about this
MISFIT_SHARE = 0.15  # of what trends explain; a table that adds less only bends them
CERTAIN_SHARE = 0.6  # of a variable's entropy; where more is explained, cells are empty
NEAR_COPY = 0.6  # the strength of one link, from which its two ends may stand in for each other
PILOTS = 7  # variables, which show whether the graph is sparse enough to be searched from nothing
MANY_NEIGHBOURS = 6  # where most have so many, tables cost much time and find less than curves
REFUTING_LEVEL = 0.02  # an edge needs a far smaller p-value, so this costs few true ones
MOSTLY_IRREGULAR = 0.25  # of the variables; the others are then seldom regular either
CROSSED = 4  # of a variable's neighbours, whose products are tested
MOST_CELLS = 100_000  # of such a test

# The search
MOST_ORDER = 3  # neighbours in one product
MOST_SCANNED = 200  # variables; among more, only those nearby
REFITS = 4  # failures after which a scan's ranking is not worth following
HOPELESS = -1.0  # a scan errs by about 1, so a gain below this is not worth a refit
NOTHING_SHOWN = 2.0  # a scan's log Bayes factor below this makes no edge, and is taken as it is
BASES = 4  # the strongest neighbours, which are crossed with every other variable
STAND_INS = 2  # that are tried in the place of each neighbour
MOST_ALONE = 14  # neighbours, without shared terms; a denser variable is better served by trends
CLEARLY = 25.0  # a fit whose evidence is this far behind need not be finished
MOST_STEPS = 40
# Operations in one pass of a fit. A conditional that needs more is left incomplete.
MOST_WORK = 3e7
MOST_WORK_PER_ROW = 3000
FULLY_SERVED = 100  # variables; more of them share that allowance
GIANT_LEVELS = 40  # with fewer, a variable's own conditional is cheap, and a second opinion
GIANT_WORK = 1e6  # levels times rows; so it is with less than this
CROWDED_WORK = 0.25  # of that, for the tables of a crowded variable, which decide nothing

# A pair's log odds
ONE_END = 1.0  # the most that one end can give a pair, where the other sees nothing
AGAINST = 2.0  # an end that sees less than this against a table may just lack the rows to see it
UNDECIDED = 1.0  # the most where no end is complete; less than a verdict needs
DECISIVE = 3.0  # from which its table is held while other pairs are weighed

MOST_ROUNDS = 3  # of selecting blocks and searching tables in turn
