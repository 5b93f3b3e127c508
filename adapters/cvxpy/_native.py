"""CVXPY's own solve, for what our arrays cannot hold, under the keywords of ours."""

from __future__ import annotations

import math
import warnings
from functools import partial
from importlib.util import find_spec
from typing import Any

import clarabel  # type: ignore[import-untyped]
import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution
from scipy import sparse

from flowcuts.errors import FlowcutsError, FlowcutsWarning
from flowcuts.report import Report
from flowcuts.result import Result

from .._shared.pool import with_own_pool
from .._shared.request import Request

_LEAST_SECONDS = 1e-3
_OWN = "CVXPY solved the problem, as it is no mixed-integer linear one"


def choose_solver(problem: cp.Problem, asked: str | None, is_linear: bool | None = None) -> str | None:
    """CVXPY's name of the solver; None leaves the choice to CVXPY."""
    if is_linear is None:
        is_linear = problem.is_qp() and problem.objective.expr.is_pwl()
    if asked is None and not is_linear:
        if not problem.is_mixed_integer():
            return cp.CLARABEL
        return cp.SCIP if find_spec("pyscipopt") else None
    solver = (asked or "highs").upper()
    takes_it = is_linear or (problem.is_qp() and not problem.is_mixed_integer())
    if solver == cp.CBC or (solver == cp.HIGHS and not takes_it):
        raise FlowcutsError(f"CVXPY cannot give this problem to {asked}: leave solver out, or choose scip")
    return solver


def solve_in_cvxpy(
    problem: cp.Problem, request: Request, solver: str | None, report: Report | None
) -> Result:
    """Solve `problem` in the three steps of `Problem.solve`, so that the compile counts towards the limit."""
    data, chain, inverse = problem.get_problem_data(solver, ignore_dpp=True, solver_opts={})
    name = chain.solver.name()
    run = partial(chain.solve_via_data, problem, data, False, request.verbose, _settings(name, request))
    raw = with_own_pool(run) if name == cp.HIGHS else run()
    solution, is_late = chain.invert(raw, inverse), request.seconds_left() == 0
    if solution.status == cp.settings.INFEASIBLE_OR_UNBOUNDED:
        solution = _infeasible_or_unbounded(problem, request, solver)
    status, message = _status(solution.status, is_late), _OWN
    if status == "failed":
        message = f"{name} ended with the status {solution.status}; {message}"
    nodes, unproved = _progress(name, raw, solution.status, is_late, request, _has_integers(data))
    if solution.status in cp.settings.ERROR:
        solution = no_solution(problem, status)
    elif status == "time_limit":
        solution.status = cp.USER_LIMIT
    elif name == cp.SCIP and status == "optimal":  # CVXPY calls a stop at the gap inaccurate
        solution.status = cp.OPTIMAL
    problem.unpack(solution)
    if status == "time_limit" and not _holds(problem, request.tolerance):  # a solver's unfinished iterate
        problem.unpack(solution := no_solution(problem, status))
    has_point = solution.status in cp.settings.SOLUTION_PRESENT and problem.value is not None
    objective, bound = float(problem.value) if has_point else None, report.bound if report else None
    if objective is not None and math.isfinite(unproved):
        bound = objective + (unproved if isinstance(problem.objective, cp.Maximize) else -unproved)
    return Result(status, objective, bound, nodes, request.seconds(), report, name.lower(), message)


def _holds(problem: cp.Problem, tolerance: float) -> bool:
    variables = problem.variables()
    if any(variable.value is None for variable in variables):
        return False
    excesses = [np.abs(variable.value - variable.project(variable.value)) for variable in variables]
    excesses += [constraint.violation() for constraint in problem.constraints]
    return all(excess.size == 0 or excess.max() <= tolerance for excess in map(_array, excesses))


def _array(numbers: Any) -> Any:
    return numbers if sparse.issparse(numbers) else np.asarray(numbers)


def _progress(
    solver: str, raw: Any, status: str, is_late: bool, request: Request, is_mip: bool
) -> tuple[int, float]:
    """The nodes searched, and at most how far the objective is from the optimum."""
    if solver == cp.SCIP and (scip := raw.get("model")) is not None:
        has_bound = not scip.isInfinity(abs(scip.getDualbound()))
        return scip.getNNodes(), scip.getPrimalbound() - scip.getDualbound() if has_bound else math.inf
    if solver == cp.SCIP and status == cp.OPTIMAL_INACCURATE and not is_late:  # older releases hide the model
        return 0, max(request.gap * abs(raw["value"]), request.absolute_gap or 0)
    if solver == cp.HIGHS and is_mip:
        info = raw["info"]
        return info.mip_node_count, info.objective_function_value - info.mip_dual_bound
    # Only SCIP is known to call nothing optimal that has a gap.
    is_proved = status == cp.OPTIMAL and (solver == cp.SCIP or not is_mip)
    return 0, 0.0 if is_proved else math.inf


def _has_integers(data: Any) -> bool:
    """For a problem with no variables, CVXPY's data is that problem itself."""
    keys = cp.settings.BOOL_IDX, cp.settings.INT_IDX
    return isinstance(data, dict) and any(len(data.get(key, ())) for key in keys)


def no_solution(problem: cp.Problem, status: str) -> Solution:
    """What CVXPY stores after a solve that ends in this status of ours without a point."""
    if status in (cp.INFEASIBLE, cp.UNBOUNDED):
        is_high = (status == cp.INFEASIBLE) == isinstance(problem.objective, cp.Minimize)
        return Solution(status, math.inf if is_high else -math.inf, {}, {}, {})
    return Solution(cp.USER_LIMIT, None, dict.fromkeys(each.id for each in problem.variables()), {}, {})


def _infeasible_or_unbounded(problem: cp.Problem, request: Request, solver: str | None) -> Solution:
    """With no objective, it cannot be unbounded."""
    if problem.objective.expr.is_constant():
        return no_solution(problem, cp.INFEASIBLE)
    status = solve_in_cvxpy(cp.Problem(cp.Minimize(0), problem.constraints), request, solver, None).status
    return no_solution(problem, cp.UNBOUNDED if status == "optimal" else status)


def _status(own: str, is_late: bool) -> str:
    if own in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        return "infeasible"
    if own in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
        return "unbounded"
    if own != cp.OPTIMAL and is_late:
        return "time_limit"
    return "optimal" if own in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) else "failed"


def _settings(solver: str, request: Request) -> dict[str, Any]:
    seconds = max(request.seconds_left(), _LEAST_SECONDS)
    if solver == cp.SCIP:
        limits = {"limits/time": min(seconds, 1e20), "limits/gap": request.gap}
        return {"scip_params": limits | request.absolute_gap_as("limits/absgap")}
    if solver == cp.HIGHS:
        limits = {"time_limit": seconds, "mip_rel_gap": request.gap, "threads": request.threads or 0}
        return limits | request.absolute_gap_as("mip_abs_gap")
    if solver == cp.CLARABEL:
        has_threads = request.threads and hasattr(clarabel.DefaultSettings(), "max_threads")
        return {"time_limit": seconds} | ({"max_threads": request.threads} if has_threads else {})
    if math.isfinite(seconds):
        warnings.warn(f"flowcuts cannot pass time_limit on to {solver}", FlowcutsWarning, stacklevel=6)
    return {}
