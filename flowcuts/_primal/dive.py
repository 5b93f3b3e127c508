"""A feasible start for a solver, rounded from the root relaxation."""

from __future__ import annotations

from time import perf_counter

import numpy as np

from flowcuts._feasibility import infeasibility
from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._types import Floats
from flowcuts.model import LinearModel

WHOLE = 1e-6
_BATCH = 0.3  # of the fractional columns, rounded up in one step
_MAX_STEPS = 60
_MAX_RETREATS = 8


def dive(model: LinearModel, relaxation: BoundedRelaxation, values: Floats, deadline: float) -> Floats | None:
    """A feasible point, or None. Rounds up the columns nearest to that, solves again, and so on."""
    integers, batch, retreats = np.flatnonzero(model.integer), _BATCH, 0
    lower, upper = model.relaxed_bounds()
    for _ in range(_MAX_STEPS):
        above = values[integers] - np.floor(values[integers] + WHOLE)
        fractional = np.count_nonzero(above > WHOLE)
        if not fractional:
            return _settled(model, relaxation, values, deadline)
        chosen = integers[np.argsort(-above, kind="stable")[: max(int(batch * fractional), 1)]]
        relaxation.set_bounds(chosen, np.ceil(values[chosen]), upper[chosen])
        solution = relaxation.solve(deadline - perf_counter())
        if solution.status == "optimal":
            lower[chosen] = np.ceil(values[chosen])
        elif solution.status == "infeasible" and retreats < _MAX_RETREATS:
            retreats, batch = retreats + 1, batch / 3
            if len(chosen) == 1:
                upper[chosen] = np.floor(values[chosen])
            relaxation.set_bounds(chosen, lower[chosen], upper[chosen])
            solution = relaxation.solve(deadline - perf_counter())
        if solution.status != "optimal":
            break
        values = solution.values
    return None


def _settled(
    model: LinearModel, relaxation: BoundedRelaxation, values: Floats, deadline: float
) -> Floats | None:
    """The point with its integers exactly whole, if it is feasible. A big M may leak flow through 1e-7."""
    point = np.where(model.integer, np.round(values), values)
    if infeasibility(model, point, 1e-8):
        integers = np.flatnonzero(model.integer)
        relaxation.set_bounds(integers, point[integers], point[integers])
        solution = relaxation.solve(deadline - perf_counter())
        if solution.status != "optimal":
            return None
        point = np.where(model.integer, point, solution.values)
    return None if infeasibility(model, point, 1e-7) else point
