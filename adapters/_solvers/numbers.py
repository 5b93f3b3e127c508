"""The numbers that a solver refuses, or fails on."""

from __future__ import annotations

import numpy as np

from flowcuts._solve.protocols import Traits
from flowcuts._sparse import entry_rows
from flowcuts.model import LinearModel

_INFINITE_COST = 1e20
_SUSPECT = 1e9  # a tolerance of 1e-7 is then at the last digit of a float


def refused_number(model: LinearModel, solver: Traits) -> str:
    """In words, a number of the model that the solver does not take; empty if there is none."""
    number = _coefficient(model, solver.largest_coefficient) or _cost(model, _INFINITE_COST)
    return number and f"{number} is too large for {solver.name}"


def suspect_number(model: LinearModel) -> str:
    """In words, the likely cause of a solver's failure; empty if no number stands out."""
    number = _coefficient(model, _SUSPECT) or _right_side(model, _SUSPECT) or _cost(model, _SUSPECT)
    return number and f"{number} is too large for its tolerances"


def _coefficient(model: LinearModel, limit: float) -> str:
    matrix = model.matrix
    if (entry := _largest(matrix.data, limit)) is None:
        return ""
    column, row = model.column_name(matrix.indices[entry]), model.row_name(entry_rows(matrix)[entry])
    return f"the coefficient {matrix.data[entry]:g} of {column} in row {row}"


def _cost(model: LinearModel, limit: float) -> str:
    column = _largest(model.cost, limit)
    return "" if column is None else f"the cost {model.cost[column]:g} of {model.column_name(column)}"


def _right_side(model: LinearModel, limit: float) -> str:
    sides = np.concatenate([model.row_lower, model.row_upper])
    at = _largest(np.where(np.isfinite(sides), sides, 0), limit)
    return "" if at is None else f"the right side {sides[at]:g} of row {model.row_name(at % model.num_rows)}"


def _largest(numbers: np.ndarray, limit: float) -> int | None:
    return int(np.abs(numbers).argmax()) if np.abs(numbers).max(initial=0) >= limit else None
