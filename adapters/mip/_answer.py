"""A solution that the model's own solver does not hold, behind the getters that python-mip reads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import mip
import numpy as np

from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .._shared.duals import Duals

Pool = Sequence[tuple[float, list[float]]]  # objectives and values, best first


def getters(
    arrays: LinearModel,
    values: Floats | None,
    objective: float | None,
    bound: float | None,
    duals: Duals | None = None,
    pool: Pool = (),
) -> dict[str, Callable[..., Any]]:
    """Methods of `mip.Solver`, for `Hook.show`. This solution takes the first place in `pool`."""
    point, slacks = ([], []) if values is None else (values.tolist(), _slacks(arrays, values).tolist())
    prices, reduced_costs = (duals.rows.tolist(), duals.columns.tolist()) if duals else ([], [])
    solutions = [] if values is None else [(objective, point), *pool[1:]]
    return bound_getter(bound, arrays.maximize) | {
        "get_objective_value": lambda: objective,
        "get_objective_value_i": lambda index: solutions[index][0] if index < len(solutions) else None,
        "get_num_solutions": lambda: len(solutions),
        "var_get_x": lambda var: _at(point, var.idx),
        "var_get_xi": lambda var, index: (
            _at(solutions[index][1], var.idx) if index < len(solutions) else None
        ),
        "var_get_rc": lambda var: _at(reduced_costs, var.idx),
        "constr_get_slack": lambda row: _at(slacks, row.idx),
        "constr_get_pi": lambda row: _at(prices, row.idx),
    }


def pool_of(model: mip.Model) -> Pool:
    """The solutions that the solver holds."""
    solver = model.solver
    if solver.get_num_solutions() < 2:  # a back end with no pool cannot be asked for its entries
        return ()
    return [
        (solver.get_objective_value_i(index), [solver.var_get_xi(var, index) for var in model.vars])
        for index in range(solver.get_num_solutions())
    ]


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
