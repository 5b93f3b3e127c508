"""The price of a limit over the whole horizon, such as a yearly cap on fuel.

It weighs on every period at once, so a small change in it decides whether a solution keeps the limit.
"""

from __future__ import annotations

from collections.abc import Callable

from flowcuts._hull.stages.form import Form
from flowcuts._types import Floats, Ints

_FIRST_STEP = 0.1  # of a price
_TRIALS = 8


def within_totals(form: Form, rows: Ints, prices: Floats, solve: Callable[[Floats], Floats]) -> Floats:
    """A solution of `solve` that keeps these rows, at about the least prices that do; or else the last one.

    Their prices move by a common factor: in growing steps until the outcome changes, and then by halves.
    """
    too_low = None
    enough = None
    factor = 1.0
    step = _FIRST_STEP
    kept = None
    for _ in range(_TRIALS):
        trial = prices.copy()
        trial[rows] *= factor
        values = solve(trial)
        activity = form.matrix[rows] @ values
        if ((form.row_lower[rows] <= activity) & (activity <= form.row_upper[rows])).all():
            enough = factor
            kept = values
        else:
            too_low = factor
        if too_low and enough:
            factor = (too_low + enough) / 2
        else:
            factor = factor * (1 + step) if too_low else factor / (1 + step)
            step *= 2
    return values if kept is None else kept
