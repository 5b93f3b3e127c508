"""Duals for a problem with integers: those of the continuous problem in which they are fixed."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution

from flowcuts.model import LinearModel
from flowcuts.result import Result

from .._shared.duals import Duals
from .._shared.lifetime import without_cuts
from .._shared.names import Names
from .._shared.solving import without_duals
from ._compile import Program
from ._names import column_name, row_name
from ._private import discrete_entries
from ._relax import relax
from ._trees import flat


def as_written(program: Program) -> LinearModel:
    """The compiled rows under the user's names, and without those that we added."""
    linear = program.linear
    named = replace(
        linear,
        row_names=Names(range(linear.num_rows), partial(row_name, program)),
        column_names=Names(range(linear.num_columns), partial(column_name, program)),
    )
    return without_cuts(named, program.is_implied)


def dual_values(program: Program, duals: Duals) -> dict[int, Any]:
    """CVXPY's dual of `left <= right` is what a unit more on the right gains."""
    return program.duals(duals.rows if program.linear.maximize else -duals.rows + 0.0)


def with_fixed_integers(problem: cp.Problem, twin: cp.Problem, result: Result) -> tuple[Result, Solution]:
    """For a convex problem that CVXPY has solved, as `twin`."""
    found = twin.solution
    own = twin.constraints[: len(problem.constraints)]
    fixed = [each.expre == each.expre.value for each in own if isinstance(each, cp.FiniteSet)]
    for variable in twin.variables():
        if len(where := np.concatenate(discrete_entries(variable))):
            fixed.append(flat(variable)[where] == np.round(np.ravel(variable.value, order="F")[where]))
    convex = relax(cp.Problem(twin.objective, own + fixed))
    with suppress(cp.SolverError):
        convex.solve(cp.CLARABEL)
    if convex.status != cp.OPTIMAL:
        return without_duals(result, "the problem with the integers fixed was not solved"), found
    return result, Solution(found.status, found.opt_val, found.primal_vars, convex.solution.dual_vars, {})
