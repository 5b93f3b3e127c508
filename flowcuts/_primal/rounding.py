"""From a point that is nearly a solution, or part of one, to a solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._feasibility import infeasibility, rounded
from flowcuts._primal.mips import SmallMips
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats
from flowcuts.model import LinearModel

_SLACK = 1e-7  # a row that is off by less is met


def opened(model: LinearModel, values: Floats) -> Floats:
    """The integers rounded down, and then raised as far as the flows need: no arc in use is closed."""
    point = np.where(model.integer, np.floor(values + 1e-6) + 0.0, values)
    matrix, rows = model.matrix, entry_rows(model.matrix)
    activity = matrix @ point
    excess = np.maximum(activity - model.row_upper, 0) - np.maximum(model.row_lower - activity, 0)
    helps = (np.abs(excess[rows]) > _SLACK) & (excess[rows] * matrix.data < 0)
    entries = np.flatnonzero(helps & (model.integer & (point + 1 <= model.upper))[matrix.indices])
    # In each row, the column that was nearest to being raised.
    entries = entries[np.lexsort(((point - values)[matrix.indices[entries]], rows[entries]))]
    columns = matrix.indices[entries[np.unique(rows[entries], return_index=True)[1]]]
    point[columns] += 1
    return point


def completed(model: LinearModel, values: Floats, mips: SmallMips, deadline: float) -> Floats | None:
    """A solution with the same integers, where `values` has them. NaN stands for an unknown value."""
    point = rounded(model, values)
    if not np.isnan(point).any() and not infeasibility(model, point):
        return point
    is_given = model.integer & ~np.isnan(point)
    if ((point < model.lower) | (point > model.upper))[is_given & ~model.semicontinuous].any():
        return None
    rest = replace(
        model,
        lower=np.where(is_given, point, model.lower),
        upper=np.where(is_given, point, model.upper),
        integer=model.integer & ~is_given,
        semicontinuous=model.semicontinuous & ~is_given,
    )
    found = mips(rest, deadline).values
    return None if found is None else rounded(model, np.where(is_given, point, found))


def repaired(model: LinearModel, values: Floats, mips: SmallMips, deadline: float) -> Floats | None:
    """A solution near a point that lets flow through arcs which are all but closed."""
    for point in (values, opened(model, values)):
        solution = completed(model, point, mips, deadline)
        if solution is not None and not infeasibility(model, solution):
            return solution
    return None
