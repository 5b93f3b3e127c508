"""Solutions of the whole model, from plans that hold only in the kept rows.

A plan's integers are fixed, and the LP finds the flows. That solution differs from the best so far in
separate stretches of time, and each stretch in which it is cheaper is taken over.
"""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._hull.pricing.lp import Lp, Solved
from flowcuts._sparse import connected_parts
from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel

_CHANGED = 1e-6


class Recombination:
    """For a model that is minimised. `best` is its best solution."""

    def __init__(self, model: LinearModel, lp: Lp, is_spanning_row: Bools, is_size: Bools) -> None:
        self.best: Solved | None = None
        self._model, self._lp, self._is_spanning, self._is_size = model, lp, is_spanning_row, is_size
        self._local = model.matrix[~is_spanning_row].tocsc()
        self._columns = np.flatnonzero(model.integer | model.semicontinuous | is_size)
        self._tried: set[int] = set()

    def offer(self, plan: Floats, deadline: float) -> bool:
        """Whether it led to a better solution."""
        best = self.best
        sizes = None if best is None or not self._is_size.any() else best.values
        found = self._completed(plan, sizes, deadline)  # with other sizes, every period would differ
        if found is not None and best is not None and (mixed := self._crossed(best, found)) is not None:
            found = min(found, self._completed(mixed, None, deadline) or found, key=lambda one: one.objective)
        if found is None or (
            best is not None and found.objective >= best.objective - 1e-9 * abs(best.objective)
        ):
            return False
        self.best = found
        return True

    def _completed(self, plan: Floats, sizes: Floats | None, deadline: float) -> Solved | None:
        model, columns = self._model, self._columns
        fixed = with_decisions(model, plan, np.zeros(model.num_columns, bool))
        lower, upper = (
            (bound if sizes is None else np.where(self._is_size & ~model.integer, sizes, bound))[columns]
            for bound in fixed
        )
        if (key := hash(upper.tobytes())) in self._tried:
            return None
        self._tried.add(key)
        self._lp.set_bounds(columns, lower, upper)
        solution = self._lp.solve(deadline - perf_counter())
        return solution if solution.status == "optimal" else None

    def _crossed(self, best: Solved, other: Solved) -> Floats | None:
        """The best with the other's cheaper stretches. A row over the horizon counts at its dual."""
        change = other.values - best.values
        columns = np.flatnonzero(np.abs(change) > _CHANGED)
        entries, count = self._local[:, columns].tocoo(), len(columns)
        stretch = connected_parts(entries.col, count + entries.row, count + entries.shape[0])[:count]
        duals = np.where(self._is_spanning, 0 if best.duals is None else best.duals, 0)
        costs = np.bincount(stretch, ((self._model.cost - duals @ self._model.matrix) * change)[columns])
        taken = columns[costs[stretch] < -1e-8 * abs(best.objective)]
        mixed = best.values.copy()
        mixed[taken] = other.values[taken]
        return mixed if len(taken) else None


def with_decisions(model: LinearModel, plan: Floats, is_free: Bools) -> tuple[Floats, Floats]:
    """Bounds that hold the integers and semi-continuous columns to the plan's choices, but for the free."""
    is_off = model.semicontinuous & ~is_free & (np.abs(plan) < _CHANGED)
    whole = np.clip(np.round(plan), *model.relaxed_bounds()) + 0.0
    lower, upper = (
        np.where(is_off, 0.0, np.where(model.integer & ~is_free, whole, bound))
        for bound in (model.lower, model.upper)
    )
    return lower, upper


def around(model: LinearModel, mix: Floats) -> LinearModel:
    """The subproblem in the integers that a mix of plans leaves fractional."""
    is_free = model.integer & (np.abs(mix - np.round(mix)) > _CHANGED)
    is_free |= model.semicontinuous
    lower, upper = with_decisions(model, mix, is_free)
    return replace(model, lower=lower, upper=upper, integer=model.integer & is_free)
