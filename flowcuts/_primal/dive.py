"""A feasible start for a solver, rounded from the root relaxation."""

from __future__ import annotations

from time import perf_counter

import numpy as np

from flowcuts._feasibility import infeasibility, rounded
from flowcuts._root.relaxation import BoundedRelaxation, Solution
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

WHOLE = 1e-6
_BATCH, _REGROWTH = 0.3, 1.3  # of the fractional columns are rounded up in one step; fewer after a retreat
_MAX_STEPS = 400


def dive(model: LinearModel, relaxation: BoundedRelaxation, values: Floats, deadline: float) -> Floats | None:
    """A feasible point, or None. Rounds up the highest fractions, solves again, and so on.

    Where not even one can be rounded up it turns to rounding down, and back in the same way. Columns that
    it cannot settle once the binaries are whole come back as NaN.
    """
    batch, is_up, (lower, upper) = _BATCH, True, model.relaxed_bounds()
    is_binary, switches, root = model.integer & (upper - lower <= 1), None, values

    def try_rounding(columns: Ints, up: bool) -> Solution:
        least = np.ceil(values[columns]) if up else lower[columns]
        most = upper[columns] if up else np.floor(values[columns])
        relaxation.set_bounds(columns, least, most)
        solution = relaxation.solve(deadline - perf_counter())
        if solution.status == "optimal":
            lower[columns], upper[columns] = least, most
        else:
            relaxation.set_bounds(columns, lower[columns], upper[columns])
        return solution

    for _ in range(_MAX_STEPS):
        if not len(fractional := _fractional(values, root, is_binary)):  # the switches decide the amounts
            switches = np.where(is_binary, values, np.nan) if is_binary.any() else None
            fractional = _fractional(values, root, model.integer)
        if not len(fractional):
            return _settled(model, relaxation, values, deadline)
        chosen = fractional[:: 1 if is_up else -1][: max(int(batch * len(fractional)), 1)]
        solution = try_rounding(chosen, is_up)
        if solution.status == "infeasible" and len(chosen) > 1:
            batch /= 3
            continue
        if solution.status == "infeasible":
            batch, is_up = _BATCH / 3, not is_up
            solution = try_rounding(chosen, is_up)
        if solution.status != "optimal":
            break
        values, batch = solution.values, min(_REGROWTH * batch, _BATCH)
    return switches


def _fractional(values: Floats, root: Floats, among: Bools) -> Ints:
    """The highest come first. The root has a say, as its cuts do little for the later points."""
    floor = np.floor(values + WHOLE)
    columns = np.flatnonzero(among & (values - floor > WHOLE))
    height = values - floor + np.clip(root - floor, 0, 1)
    return columns[np.argsort(-height[columns], kind="stable")]


def _settled(
    model: LinearModel, relaxation: BoundedRelaxation, values: Floats, deadline: float
) -> Floats | None:
    """The point with its integers exactly whole. A big M may leak flow through 1e-7."""
    point = rounded(model, values)
    if infeasibility(model, point, 1e-8):
        integers = np.flatnonzero(model.integer)
        relaxation.set_bounds(integers, point[integers], point[integers])
        solution = relaxation.solve(deadline - perf_counter())
        if solution.status != "optimal":
            return None
        point = np.where(model.integer, point, solution.values)
    return np.where(model.integer, point, np.nan) if infeasibility(model, point, 1e-7) else point
