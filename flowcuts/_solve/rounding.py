"""From a point that is nearly a solution, or part of one, to a solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._budget import Budget
from flowcuts._feasibility import TOLERANCE, cleaned, infeasibility
from flowcuts._solve.protocols import Solvers
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats
from flowcuts.model import LinearModel

_CHECK_WORK = (300, 0.03)  # to hold a point against the model: for a call, and for each nonzero


def opened(model: LinearModel, values: Floats) -> Floats:
    """The integers rounded down, and then raised as far as the flows need: no arc in use is closed."""
    point = np.where(model.integer, np.floor(values + 1e-6) + 0.0, values)
    matrix, rows = model.matrix, entry_rows(model.matrix)
    activity = matrix @ point
    excess = np.maximum(activity - model.row_upper, 0) - np.maximum(model.row_lower - activity, 0)
    helps = (np.abs(excess[rows]) > TOLERANCE / 10) & (excess[rows] * matrix.data < 0)
    entries = np.flatnonzero(helps & (model.integer & (point + 1 <= model.upper))[matrix.indices])
    # In each row, the column that was nearest to being raised.
    entries = entries[np.lexsort(((point - values)[matrix.indices[entries]], rows[entries]))]
    columns = matrix.indices[entries[np.unique(rows[entries], return_index=True)[1]]]
    point[columns] += 1
    return point


def repaired(
    model: LinearModel, values: Floats, solvers: Solvers, budget: Budget, tolerance: float
) -> Floats | None:
    """The point made clean if it then holds, or else one with its integers. NaN is an unknown value.

    Where it lets flow through arcs that are all but closed, it is tried with those opened too.
    """
    budget.charge(_CHECK_WORK[0] + _CHECK_WORK[1] * model.matrix.nnz)
    point = cleaned(model, values)
    if not np.isnan(point).any() and not infeasibility(model, point, tolerance):
        return point
    wider = point if np.isnan(point).any() else cleaned(model, opened(model, values))
    solutions, sign = [], -1 if model.maximize else 1
    for integers in (point,) if np.array_equal(wider, point, equal_nan=True) else (point, wider):
        found = solvers.subproblem(with_integers_fixed(model, integers), budget, gap=np.inf).values
        if found is not None and not infeasibility(model, found := cleaned(model, found), tolerance):
            solutions.append(found)
    return min(solutions, key=lambda solution: sign * model.objective(solution), default=None)


def with_integers_fixed(model: LinearModel, point: Floats) -> LinearModel:
    """Those that are NaN stay free."""
    is_given = model.integer & ~np.isnan(point)
    return replace(
        model,
        lower=np.where(is_given, point, model.lower),
        upper=np.where(is_given, point, model.upper),
        integer=model.integer & ~is_given,
        semicontinuous=model.semicontinuous & ~is_given,
    )
