"""Solutions of the whole model, from plans that hold only in the kept rows.

A plan's integers are fixed, and the LP finds the flows. That solution differs from the best so far in
separate stretches of time, and each stretch in which it is cheaper is taken over.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._hull.pricing.lp import Lp, Solved
from flowcuts._sparse import connected_parts
from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel

_CHANGED = 1e-6


class Roles(NamedTuple):
    is_link: Bools  # of each row: it may be priced
    is_spanning: Bools  # of each row: a total over the horizon
    is_size: Bools  # of each column


class Recombination:
    """For a model that is minimised. Rows that link periods may be broken at a penalty, so that a plan which
    fails in one place still gives its other stretches."""

    def __init__(
        self, model: LinearModel, roles: Roles, penalty: float, lp: Callable[[LinearModel], Lp]
    ) -> None:
        self._best: Solved | None = None
        self._width, self._model = model.num_columns, _elastic(model, roles.is_link, penalty)
        self._lp, self._is_spanning = lp(self._model), roles.is_spanning
        self._is_size = np.pad(roles.is_size, (0, self._model.num_columns - self._width))
        self._local = self._model.matrix[~roles.is_spanning].tocsc()
        self._columns = np.flatnonzero(self._model.integer | self._model.semicontinuous | self._is_size)
        self._tried: set[int] = set()
        self.work = 0.0  # of its LP

    @property
    def best(self) -> Floats | None:
        return None if self._best is None else self._best.values[: self._width]

    @property
    def duals(self) -> Floats | None:
        """Of the best solution's LP."""
        return None if self._best is None else self._best.duals

    @property
    def objective(self) -> float:
        return math.inf if self._best is None else self._best.objective

    @property
    def is_feasible(self) -> bool:
        return self._best is not None and bool(self._best.values[self._width :].max(initial=0) <= _CHANGED)

    def offer(self, plan: Floats, budget: Budget, has_new_sizes: bool = False) -> bool:
        """Whether it led to a better solution. With new sizes every period differs, so nothing is crossed."""
        best = self._best
        plan = np.pad(plan, (0, self._model.num_columns - self._width))
        if has_new_sizes or best is None:
            found = self._completed(plan, plan if has_new_sizes else None, budget)
        else:
            found = self._completed(plan, best.values if self._is_size.any() else None, budget)
            if found is not None and (mixed := self._crossed(best, found)) is not None:
                found = min(
                    found, self._completed(mixed, None, budget) or found, key=lambda one: one.objective
                )
        if found is None or (
            best is not None and found.objective >= best.objective - 1e-9 * abs(best.objective)
        ):
            return False
        self._best = found
        return True

    def _completed(self, plan: Floats, sizes: Floats | None, budget: Budget) -> Solved | None:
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
        before = budget.spent
        solution = self._lp.solve(budget)
        self.work += budget.spent - before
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


def _elastic(model: LinearModel, rows: Bools, penalty: float) -> LinearModel:
    """With a column for each side of these rows, by which it may be passed."""
    eye = sparse.eye_array(model.num_rows, format="csc")
    sides = eye[:, rows & np.isfinite(model.row_lower)], -eye[:, rows & np.isfinite(model.row_upper)]
    matrix = sparse.hstack([model.matrix, *sides], format="csr")
    extra = 0, matrix.shape[1] - model.num_columns
    fills = {"lower": 0, "upper": np.inf, "cost": penalty, "integer": False, "semicontinuous": False}
    columns: dict[str, Any] = {
        key: np.pad(getattr(model, key), extra, constant_values=fill) for key, fill in fills.items()
    }
    return replace(model, matrix=matrix, **columns)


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
