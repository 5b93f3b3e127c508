"""A whole solve, with the answer in the variables and suffixes, and Pyomo's results object."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Unpack

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from flowcuts.result import Result

from .._shared.optional import numbers
from .._shared.request import Request, SolveKeywords, request_of, solve_signature
from .._shared.solving import Answer, solving
from ._model import Arrays, is_kernel

_ENDS = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "interrupted": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "unbounded": (SolverStatus.warning, TerminationCondition.unbounded),
    "failed": (SolverStatus.error, TerminationCondition.internalSolverError),
}


@solve_signature()
def solve(model: BlockData, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `SolverFactory(...).solve(model)`. The variables' values are the MIP start.

    The best solution is loaded into the variables. Where there is none, they stay as they were. A `dual` or
    `rc` suffix asks for duals, as `duals=True` does.
    """
    request = request_of({"duals": wants_duals(model)} | keywords)
    with answering(model, request) as (arrays, answer):
        load(model, arrays, answer)
        if hasattr(model, "solver_results") and hasattr(model, "es"):  # where oemof's own solve leaves them
            model.es.results = results = results_of(arrays, answer.result)
            brief = {
                "termination_condition": answer.result.status,
                "best_objective_bound": answer.result.bound,
            }
            model.solver_results = {key: results[key] for key in ("Problem", "Solver")} | brief
    return answer.result


@contextmanager
def answering(model: BlockData, request: Request) -> Iterator[tuple[Arrays, Answer]]:
    arrays = Arrays(model)
    start = numbers([variable.value for variable in arrays.variables], np.nan)
    with solving(arrays.model, request, start, arrays.column_of, model) as answer:
        yield arrays, answer


def wants_duals(model: Any) -> bool:
    return _imported(model, "dual") is not None or _imported(model, "rc") is not None


def load(model: BlockData, arrays: Arrays, answer: Answer) -> None:
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if _imports(suffix):
            suffix.clear()
    if answer.values is None:
        return
    StaleFlagManager.mark_all_as_stale()
    for variable, value in zip(arrays.variables, answer.values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    if answer.duals and getattr(model, "dual", None) is None:
        vars(model).pop("dual", None)  # oemof's placeholder
        kind = pmo.suffix if is_kernel(model) else pyo.Suffix
        model.dual = kind(direction=kind.IMPORT)
    for name, (parts, values) in suffix_values(arrays, answer).items():
        if (suffix := _imported(model, name)) is not None:
            suffix.update(zip(parts, values.tolist(), strict=True))


def suffix_values(arrays: Arrays, answer: Answer) -> dict[str, tuple[list[Any], Any]]:
    """A slack is the nearer limit less the row's activity."""
    model = arrays.model
    slacks = np.array([model.row_lower, model.row_upper]) - model.matrix @ answer.values
    slack = np.where(np.abs(slacks[0]) < np.abs(slacks[1]), *slacks)
    found = {"slack": (arrays.constraints, np.where(np.isfinite(slack), slack, 0))}
    if answer.duals:
        found["dual"] = arrays.constraints, answer.duals.rows
        found["rc"] = arrays.variables, answer.duals.columns
    return found


def results_of(arrays: Arrays, result: Result) -> SolverResults:
    results, model = SolverResults(), arrays.model
    problem, solver = results.problem, results.solver
    sides = (result.objective, result.bound) if model.maximize else (result.bound, result.objective)
    problem.lower_bound = -np.inf if sides[0] is None else sides[0]
    problem.upper_bound = np.inf if sides[1] is None else sides[1]
    problem.name, problem.sense = arrays.blocks[0].name, pyo.maximize if model.maximize else pyo.minimize
    problem.number_of_objectives, problem.number_of_nonzeros = len(arrays.objectives), model.matrix.nnz
    problem.number_of_constraints, problem.number_of_variables = model.matrix.shape
    problem.number_of_integer_variables = int(model.integer.sum())
    solver.name, (solver.status, solver.termination_condition) = "flowcuts", _ENDS[result.status]
    solver.termination_message = "; ".join([result.lines()[0][1], *result.conflict])
    solver.time = solver.wallclock_time = result.seconds
    solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
    return results


def _imported(model: Any, name: str) -> Any:
    suffix = getattr(model, name, None)
    return (
        suffix if isinstance(suffix, pyo.Suffix | pmo.suffix) and suffix.active and _imports(suffix) else None
    )


def _imports(suffix: Any) -> bool:
    return bool(suffix.direction & suffix.IMPORT)
