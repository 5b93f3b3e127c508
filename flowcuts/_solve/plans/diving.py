"""From an LP's optimum to a plan, by rounding a few integers at a time and solving again."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from flowcuts._feasibility import TOLERANCE, fractional, infeasibility, rounded
from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._solve.settings import DIVE_SHARE, DIVE_STEPS
from flowcuts._solve.state import State
from flowcuts._types import Floats
from flowcuts.model import LinearModel

PlanSteps = Generator[None, None, Floats | None]  # they return a point, or None


def dive_from(values: Floats, model: LinearModel, lp: BoundedRelaxation, state: State) -> PlanSteps:
    """Rounds up the highest fractions. Where not even one can go up it turns to rounding down, and back.

    Binaries go first, as they decide the amounts. The first point has a say in the order, as cuts that were
    made for it do little for the later ones.
    """
    lower, upper = model.relaxed_bounds()
    is_binary, first, stride, is_up = upper - lower <= 1, values, 1, True
    for _ in range(DIVE_STEPS):
        is_open = fractional(model, values)
        if not is_open.any():
            return _settled(values, model, lp, state)
        columns = np.flatnonzero(is_open & is_binary if (is_open & is_binary).any() else is_open)
        floor = np.floor(values[columns])
        height = values[columns] - floor + np.clip(first[columns] - floor, 0, 1)
        order = np.argsort(-height if is_up else height, kind="stable")
        chosen = columns[order[: math.ceil(DIVE_SHARE * len(columns))]]
        chosen = np.sort(chosen)[::stride] if stride < len(chosen) else chosen[:1]  # neighbours often clash
        bounds = (
            (np.ceil(values[chosen]), upper[chosen]) if is_up else (lower[chosen], np.floor(values[chosen]))
        )
        lp.set_bounds(chosen, *bounds)
        solution = lp.solve(state.seconds_left)
        if solution.status == "optimal":
            lower[chosen], upper[chosen] = bounds
            values, stride = solution.values, max(stride // 2, 1)
        elif solution.status != "infeasible":
            return None
        else:
            lp.set_bounds(chosen, lower[chosen], upper[chosen])
            if len(chosen) > 1:
                stride *= 3
            else:  # the same column goes the other way
                value = values[chosen]
                lower[chosen], upper[chosen] = (
                    (lower[chosen], np.floor(value)) if is_up else (np.ceil(value), upper[chosen])
                )
                lp.set_bounds(chosen, lower[chosen], upper[chosen])
                if (solution := lp.solve(state.seconds_left)).status != "optimal":
                    return None
                values, is_up = solution.values, not is_up
        yield
    return None


def _settled(values: Floats, model: LinearModel, lp: BoundedRelaxation, state: State) -> Floats | None:
    """The point with its integers exactly whole. A big M lets flow through one of 1e-7."""
    point, integers = rounded(model, values), np.flatnonzero(model.integer)
    if not infeasibility(model, point, TOLERANCE / 10):
        return point
    lp.set_bounds(integers, point[integers], point[integers])
    solution = lp.solve(state.seconds_left)
    return rounded(model, solution.values) if solution.status == "optimal" else None
