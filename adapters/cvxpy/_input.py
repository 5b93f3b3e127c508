"""Check what the user passed, before any work is done."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError

from ._trees import dense_value


def check_is_problem(problem: object, function: str) -> None:
    if not isinstance(problem, cp.Problem):
        inner = isinstance(getattr(problem, "problem", None), cp.Problem)
        advice = "its .problem" if inner else "cp.Problem(objective, constraints)"
        raise FlowcutsError(f"{function} takes a cvxpy.Problem, not {type(problem).__name__}: pass {advice}")


def check_can_compile(problem: cp.Problem) -> None:
    for parameter in problem.parameters():
        if dense_value(parameter) is None:
            raise FlowcutsError(f"the parameter {parameter.name()} has no value: set its .value first")
    if not problem.is_dcp():
        parts = {"the objective": problem.objective}
        parts |= {f"constraints[{at}]": constraint for at, constraint in enumerate(problem.constraints)}
        culprit = next(name for name, part in parts.items() if not part.is_dcp())
        raise FlowcutsError(
            f"{culprit} does not follow the DCP rules: rewrite it, with a product of a boolean and a flow "
            "as flow <= capacity * is_open"
        )


def known_values(problem: cp.Problem, solution: object) -> dict[int, Floats] | None:
    """`check_solution` by variable id, with NaN for the variables that it leaves out."""
    if solution is None:
        return None
    if not isinstance(solution, Mapping):
        raise FlowcutsError(
            f"check_solution takes a mapping from variable to value, not {type(solution).__name__}"
        )
    values = {variable.id: np.full(variable.shape, np.nan) for variable in problem.variables()}
    for variable, value in solution.items():
        if not isinstance(variable, cp.Variable) or variable.id not in values:
            name = " ".join(str(variable).split())
            raise FlowcutsError(f"check_solution has the key {name}, which is no variable of this problem")
        if not variable.is_complex():
            values[variable.id] = _shaped(variable, value)
    return values


def _shaped(variable: cp.Variable, value: Any) -> Floats:
    try:
        array = np.asarray(value.toarray() if sparse.issparse(value) else value, np.float64)
    except (TypeError, ValueError):
        array = None
    if value is None or array is None or array.shape not in ((), variable.shape):
        raise FlowcutsError(f"check_solution needs numbers of shape {variable.shape} for {variable.name()}")
    return np.broadcast_to(array, variable.shape).copy()
