"""Finish a nearly integral relaxation where it is. A few warm LP solves cost less than starting a solver."""

from __future__ import annotations

from time import perf_counter
from typing import NamedTuple

import numpy as np

from flowcuts._feasibility import infeasibility
from flowcuts._primal.dive import WHOLE
from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._types import Floats
from flowcuts.model import LinearModel

MAX_FRACTIONAL = 30  # with more fractional columns the search is left to the solver at once
MAX_NODES = 200


class Proof(NamedTuple):
    bound: float
    nodes: int


class SmallTree:
    """Depth-first branching from a feasible point, given up after `MAX_NODES`."""

    def __init__(
        self, model: LinearModel, relaxation: BoundedRelaxation, start: Floats, gap: float, deadline: float
    ) -> None:
        self._model, self._relaxation, self._deadline = model, relaxation, deadline
        self._integers, self._sign = np.flatnonzero(model.integer), -1 if model.maximize else 1
        self._lower, self._upper = model.relaxed_bounds()
        self._least, self._nodes = np.inf, 0  # the least bound of a closed node, as if minimising
        cost = np.abs(model.cost[self._integers])
        # Branching on an expensive column closes nodes soonest.
        self._weight = cost + 0.01 * (cost.max(initial=0) or 1)
        self.best, self._gap = start, gap

    def prove(self, values: Floats, bound: float) -> Proof | None:
        """That `best` is optimal, given the root's point and bound; None if a solver has to go on from it."""
        if not self._closes(bound):
            if np.count_nonzero(self._distance(values) > WHOLE) > MAX_FRACTIONAL:
                return None
            self._relaxation.set_bounds(
                self._integers, self._lower[self._integers], self._upper[self._integers]
            )
            if not self._branch(values):
                return None
        objective = self._model.objective(self.best)
        least = self._sign * min(self._least, self._sign * objective)
        return Proof(least, self._nodes)

    def _distance(self, values: Floats) -> Floats:
        return np.abs(values - np.round(values))[self._integers]

    def _closes(self, bound: float) -> bool:
        objective = self._model.objective(self.best)
        if self._sign * (objective - bound) > self._gap * abs(objective):
            return False
        self._least = min(self._least, self._sign * bound)
        return True

    def _branch(self, values: Floats) -> bool:
        """Whether both children could be closed."""
        distance = self._distance(values)
        if not distance.any():  # whole, yet refused as infeasible: nothing here can settle that
            return False
        column = self._integers[[np.argmax(distance * self._weight)]]
        lower, upper = self._lower[column], self._upper[column]
        is_closed = self._visit(column, np.ceil(values[column]), upper) and self._visit(
            column, lower, np.floor(values[column])
        )
        self._restrict(column, lower, upper)
        return is_closed

    def _restrict(self, column: np.ndarray, lower: Floats, upper: Floats) -> None:
        self._lower[column], self._upper[column] = lower, upper
        self._relaxation.set_bounds(column, lower, upper)

    def _visit(self, column: np.ndarray, lower: Floats, upper: Floats) -> bool:
        if self._nodes >= MAX_NODES:
            return False
        self._nodes += 1
        self._restrict(column, lower, upper)
        solution = self._relaxation.solve(self._deadline - perf_counter())
        if solution.status != "optimal":
            return solution.status == "infeasible"
        if self._closes(solution.objective):
            return True
        point = np.where(self._model.integer, np.round(solution.values), solution.values)
        if self._distance(solution.values).max() <= WHOLE and not infeasibility(self._model, point, 1e-8):
            self.best = point
            return self._closes(solution.objective)
        return self._branch(solution.values)
