"""A solution that the model's own solver does not hold, behind the getters that python-mip reads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .._shared.duals import Duals


def getters(
    arrays: LinearModel,
    values: Floats | None,
    objective: float | None,
    bound: float | None,
    duals: Duals | None = None,
) -> dict[str, Callable[..., Any]]:
    """Methods of `mip.Solver`, for `Hook.show`. The pool holds this one solution."""
    point, slacks = ([], []) if values is None else (values.tolist(), _slacks(arrays, values).tolist())
    prices, reduced_costs = (duals.rows.tolist(), duals.columns.tolist()) if duals else ([], [])
    return bound_getter(bound, arrays.maximize) | {
        "get_objective_value": lambda: objective,
        "get_objective_value_i": lambda index: None if index else objective,
        "get_num_solutions": lambda: int(values is not None),
        "var_get_x": lambda var: _at(point, var.idx),
        "var_get_xi": lambda var, index: None if index else _at(point, var.idx),
        "var_get_rc": lambda var: _at(reduced_costs, var.idx),
        "constr_get_slack": lambda row: _at(slacks, row.idx),
        "constr_get_pi": lambda row: _at(prices, row.idx),
    }


def bound_getter(bound: float | None, maximize: bool) -> dict[str, Callable[..., Any]]:
    """python-mip computes the gap from the bound, so no bound is an infinite one."""
    number = (np.inf if maximize else -np.inf) if bound is None else float(bound)
    return {"get_objective_bound": lambda: number}


def _slacks(arrays: LinearModel, values: Floats) -> Floats:
    activity = arrays.matrix @ values
    slacks = np.minimum(arrays.row_upper - activity, activity - arrays.row_lower)
    return np.where(arrays.row_lower == arrays.row_upper, np.abs(slacks), slacks)


def _at(numbers: Sequence[float], index: int) -> float | None:
    return numbers[index] if 0 <= index < len(numbers) else None
