"""The constants that several files share. The others stand beside the code that uses them."""

SAME = 1e-6  # the relative distance of two objectives that differ only by rounding
CONTRADICTION = 1e-3  # a bound this far beyond the incumbent is wrong, and is ignored
STRICT_TOLERANCE = 1e-9  # for a second run of a solver whose answer cannot stand

# The time limit, and waits in seconds.
ROOT_SHARE = 0.4  # of a time limit, for methods that a library's own solve has to wait for
POLL = 0.05  # between two looks for Ctrl-C, and between two reports of a solver
GRACE = 0.5  # for a solver to stop by itself, past the time limit or Ctrl-C

# Subproblems.
SUBPROBLEM_GAP = 1e-5
WINDOW_COLUMNS = 3000  # in a subproblem. An LP's time grows faster than its size
SLOW_LP_NONZEROS = 20_000  # with more, rounds of cuts take seconds to get as far as the decomposition by item
LONG_MODEL = 30_000  # columns; its LP is solved in blocks, and its first solution does not wait for that LP
