"""From an LP's optimum to a solution, by rounding a few integers at a time and solving again."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from flowcuts._budget import Budget
from flowcuts._feasibility import TOLERANCE, fractional, infeasibility, rounded
from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._solve.primal.propagation import round_each, rows_of
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats
from flowcuts.model import LinearModel

SolutionSteps = Generator[None, None, Floats | None]  # they return a solution, or None

_SHARE = 0.3  # of the fractional integers are rounded in one step
_MOST_STEPS = 400
_STEP_WORK = (500, 0.06)  # outside the LP: for a step, and for each nonzero


def result_of(steps: SolutionSteps) -> Floats | None:
    """Take all the steps at once."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            found: Floats | None = end.value
            return found


def dive_from(
    values: Floats, model: LinearModel, lp: BoundedRelaxation, budget: Budget, is_up: bool = True
) -> SolutionSteps:
    """Rounds up the highest fractions. Where not even one can go up it turns to rounding down, and back.

    Binaries go first, as they decide the amounts. The first point has a say in the order, as cuts that were
    made for it do little for the later ones.
    """
    rows, integers, bounds = rows_of(model), np.flatnonzero(model.integer), np.array(model.relaxed_bounds())
    bounds[:, integers] = np.ceil(bounds[0, integers] - TOLERANCE), np.floor(bounds[1, integers] + TOLERANCE)
    is_binary, first, stride, has_turned = bounds[1] - bounds[0] <= 1, values, 1, False
    pull = _Pull(model)
    for _ in range(_MOST_STEPS):
        budget.charge(_STEP_WORK[0] + _STEP_WORK[1] * model.matrix.nnz)
        is_open = fractional(model, values)
        if not is_open.any():
            return _settled(values, model, lp, budget)
        if not has_turned:
            columns = np.flatnonzero(is_open & is_binary if (is_open & is_binary).any() else is_open)
            floor = np.floor(values[columns])
            height = (
                values[columns] - floor + np.clip(first[columns] - floor, 0, 1) + 2 * pull(values)[columns]
            )
            order = np.argsort(-height if is_up else height, kind="stable")
            chosen = columns[order[: math.ceil(_SHARE * len(columns))][::stride]]
        narrower, status = bounds.copy(), "infeasible"
        if round_each(rows, narrower[0], narrower[1], chosen, values, is_up):
            lp.set_bounds(integers, narrower[0, integers], narrower[1, integers])
            status = (solution := lp.solve(budget)).status
        if status == "optimal":
            bounds, values, stride, has_turned = narrower, solution.values, max(stride // 2, 1), False
        elif status != "infeasible" or has_turned:
            return None
        elif len(chosen) > 1:
            stride *= 3
        else:
            is_up, has_turned = not is_up, True
        yield
    return None


class _Pull:
    """1 for an integer that the flows need up, -1 for one that they need down, 0 for both or neither.

    Under a big M, a unit at work may be on by a tenth. Its fraction alone would switch it off.
    """

    def __init__(self, model: LinearModel) -> None:
        rows = np.flatnonzero(abs(model.matrix) @ ~model.integer > 0)
        self._matrix, self._lower, self._upper = (
            model.matrix[rows],
            model.row_lower[rows],
            model.row_upper[rows],
        )
        entries = np.flatnonzero(model.integer[self._matrix.indices])
        self._rows, self._columns = entry_rows(self._matrix)[entries], self._matrix.indices[entries]
        self._weights = self._matrix.data[entries]

    def __call__(self, values: Floats) -> Floats:
        activity, own, breaks = (self._matrix @ values)[self._rows], values[self._columns], []
        for whole in (np.floor(own), np.ceil(own)):
            moved = activity + self._weights * (whole - own)
            excess = np.maximum(self._lower[self._rows] - moved, moved - self._upper[self._rows])
            breaks.append(np.bincount(self._columns, excess > TOLERANCE, len(values)) > 0)
        return np.subtract(*breaks, dtype=float)


def _settled(values: Floats, model: LinearModel, lp: BoundedRelaxation, budget: Budget) -> Floats | None:
    """The point with its integers exactly whole. A big M lets flow through one of 1e-7."""
    point, integers = rounded(model, values), np.flatnonzero(model.integer)
    if not infeasibility(model, point, TOLERANCE / 10):
        return point
    lp.set_bounds(integers, point[integers], point[integers])
    solution = lp.solve(budget.extra())
    return rounded(model, solution.values) if solution.status == "optimal" else None
