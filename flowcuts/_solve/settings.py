"""Every tunable of the methods and their loop."""

# When a model is solved.
RELATIVE_GAP = 1e-4  # the default
ABSOLUTE_GAP = 1e-6
SAME = 1e-6  # the relative distance of two objectives that differ only by rounding
CONTRADICTION = 1e-3  # a bound this far beyond the incumbent is wrong, and is ignored

# The clock, in seconds.
POLL = 0.05  # between two looks at the clock, and between two reports of a solver
GRACE = 0.5  # for a solver to stop by itself, past the deadline or Ctrl-C
SLOW_LP = 0.05  # for the first. A solver that solves many such from scratch can then overrun its limit
LONG_TURN = 0.5  # a solver that has been silent for so long may next be so up to the limit
FIRST_TURN = 0.025  # for the plain solver, before any method but the hull's exact program

# Sharing the time.
MEMORY = 0.25  # a gain fades over this share of a method's own time
PRIOR = 0.1  # a method is credited with closing this much of the gap in as much time again
TREE_PRIOR = 1.0  # and a tree with this much: its work pays late, and only it can finish the proof
LEADER_PRIOR = 10.0  # and one whose bound or coming plan is the best, if it ends when it stops paying
HEAD_START = 0.25  # seconds beyond the methods' share of one thread, but no more than the solver has had
LEAST_SHARE, MOST_SHARE = 0.12, 0.85  # of one thread, for the methods
ROOT_SHARE = 0.4  # of a time limit, for methods that a solver has to wait for
WAIT, WAIT_LPS = 4.0, 2  # with no limit, it waits for so many seconds and so many times the first LP

# Cuts and trees.
FAR_AHEAD = 0.5  # a bound is far ahead of another if it closes this much of the gap that the other leaves
LEAST_CLOSED = 0.1  # of the LP's gap, for cuts to be worth rows to a solver with no flow cuts of its own
# To one that has such cuts, they must leave next to nothing of that gap,
LEFT_BY_CUTS = 0.015
NARROW_GAP = 0.01  # or close most of it and leave this much of the objective
WIDE_GAP = 0.1  # with this much left, a solver is far from done
GOOD_START_GAP = 0.03  # from an incumbent this near to the bound, a solver's root does without its sub-MIPs
LARGE_M = 1e4  # times the row's other coefficients
HUGE_M = 1e7  # ten units of flow then pass a closed arc within a solver's tolerance
STRICT_TOLERANCE = 1e-9  # for a second run of a solver whose answer cannot stand

# Subproblems.
SUBPROBLEM_NODES = 200
SUBPROBLEM_GAP = 1e-5
FREE_PERIODS = 6  # at each end of the last plan, when it is moved on in time
SEALING_NODES, SEALING_PLANS = 500, 40

# Pipe networks.
WORTH_A_SWEEP = 0.05  # of the gap: the first tree is improved again after a sweep that closed this much

# Plans.
DIVE_SHARE = 0.3  # of the fractional integers are rounded in one step
DIVE_STEPS = 400
PROPAGATION_STEPS = 500  # bounds that one rounding may change, and terms of a row that takes part
SLOPE_ROUNDS = 8
FLIP_MISSES = 50  # in a row
WINDOW_COLUMNS = 3000  # in a subproblem. An LP's time grows faster than its size
WINDOWS = 8  # the fewest in a horizon. A window looks ahead by this part of its width
RETREATS = 3  # from one window, each about four times as far as the last
WINDOW_GAP = 0.01  # for a window that follows the LP, where a dive has failed
LONG_MODEL = 30_000  # columns: its first plan does not wait for its LP
SIZE_MARGINS = (0.0, 0.3, 1.0)  # on a guess at the sizes, until it leaves the LP feasible
FIRST_NEIGHBOURHOOD = 20  # integers, or periods of a dispatch model
NEIGHBOURHOOD_GROWTH = 1.15
NEIGHBOURHOOD_SECONDS = 0.3  # for its subproblem; more, once the search has stopped gaining

# Whole quantities.
LARGE_QUANTITY = 100  # rounding one of this size changes it by under a percent

# The priced hull.
PRICING_GAIN = 0.01  # of the gap: its passes end when less than this is in prospect
PRICING_TRIES = 12  # plans in a row that are no better, after which it ends
PRICING_PENALTY = 100  # times the greatest dual of the LP, for a plan that breaks a row between periods
PRICING_FREE = 60  # integers, in a subproblem around its mix of plans
