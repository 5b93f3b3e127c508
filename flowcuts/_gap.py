"""The gap between a solution and a dual bound."""

from __future__ import annotations

import math

RELATIVE_GAP = 1e-4  # at which solvers stop by default
ABSOLUTE_GAP = 1e-6
SMALL_GAP = 0.03  # an incumbent this near to the bound is a good MIP start, and mostly the proof is left
FAR_AHEAD = 0.5  # of the gap that the LP leaves: a bound that closes more is in another class
NARROW_GAP = 0.01  # a further bound has little left to close, and a solver is likely to finish


def relative_gap(objective: float | None, bound: float | None) -> float:
    """Their distance as a share of the larger in size. It is infinite if one of them is missing."""
    if objective is None or bound is None or not math.isfinite(objective - bound):
        return math.inf
    return abs(objective - bound) / max(abs(objective), abs(bound), ABSOLUTE_GAP)


def is_near(bound: float | None, other: float | None) -> bool:
    """Whether a solver would stop at this gap by default."""
    return relative_gap(bound, other) <= RELATIVE_GAP


def closed_share(before: float, after: float, objective: float) -> float:
    """Of the gap that the bound `before` leaves, the share that the bound `after` closes.

    All three are as if the model were minimised. Without a solution, the gap is taken to be the bounds' size.
    """
    if not after > before:
        return 0.0
    if math.isinf(before):
        return 1.0
    gap = objective - before if math.isfinite(objective) else max(abs(before), abs(after))
    return 1.0 if gap <= after - before else (after - before) / gap
