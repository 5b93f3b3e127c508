"""`solve`, which CVXPY also knows as `problem.solve(method="flowcuts")`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Unpack

import cvxpy as cp
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from flowcuts._types import Floats
from flowcuts.report import Report
from flowcuts.result import Result

from .._shared.solving import Request, SolveKeywords, request_of, solve_signature, solving
from ._checked import NotCompiledError, compiled
from ._compile import Program
from ._cut import cut, with_short_rows_as_bounds
from ._input import check_can_compile, check_is_problem, known_values
from ._native import choose_solver, no_solution, solve_in_cvxpy
from ._trees import dense_value
from ._twin import Twin
from ._view import view_of

_ROOT_SHARE = 0.4  # of a time limit, at most, for the cuts of a problem that goes to CVXPY's own solve


@solve_signature()
def solve(problem: cp.Problem, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve `problem`, and leave the answer in `problem.value`, `problem.status` and the variables.

    The variables' values are the MIP start. Each call reads the parameters afresh. A problem with a cone or
    a quadratic, or with no integers, is tightened and goes to CVXPY's own solve.
    """
    return _solve(problem, keywords, warm_start=True)


def _as_method(
    problem: cp.Problem, solver: str | None = None, warm_start: bool = True, **keywords: Any
) -> Any:
    _solve(problem, keywords | {"solver": solver}, warm_start)
    return problem.value


cp.Problem.register_solve("flowcuts", _as_method)


def _solve(problem: cp.Problem, keywords: Any, warm_start: bool) -> Result:
    check_is_problem(problem, "solve")
    request, asked = request_of(keywords), keywords.get("solver")
    twin = Twin(problem).problem
    check_can_compile(twin)
    known = known_values(twin, request.check_solution)
    try:
        program = compiled(twin)
    except NotCompiledError as error:
        return _in_cvxpy(problem, twin, request, choose_solver(twin, asked), error.report)
    # Without integers users expect duals, but CVXPY cannot reach our CBC.
    if program.curved is None and (program.linear.integer.any() or request.solver == "cbc"):
        return _in_arrays(problem, program, request, known, _start(twin) if warm_start else None)
    solver = choose_solver(twin, asked, is_linear=program.curved is None)
    options = replace(request.options, time_limit=_ROOT_SHARE * request.options.time_limit, solver=None)
    inequality, report = None, None
    if options.separators and program.linear.integer.any():
        inequality, report = cut(program, options, known, request.started)
    if inequality is not None:
        twin = cp.Problem(twin.objective, [*twin.constraints, inequality[0] <= inequality[1]])
    return _in_cvxpy(problem, twin, request, solver, report)


def _start(problem: cp.Problem) -> dict[int, Floats] | None:
    values = {each: dense_value(each) for each in problem.variables() if not each.is_complex()}
    given = {variable: value for variable, value in values.items() if value is not None}
    return known_values(problem, given or None)


def _in_arrays(
    problem: cp.Problem,
    program: Program,
    request: Request,
    known: dict[int, Floats] | None,
    start: dict[int, Floats] | None,
) -> Result:
    view = view_of(program, with_auxiliaries=True)
    request = replace(request, check_solution=None if known is None else view.point(known))
    model = with_short_rows_as_bounds(view.model)
    with solving(model, request, None if start is None else view.point(start)) as (result, values):
        _store(problem, result, _solution(problem, program, result, values))
    return result


def _solution(problem: cp.Problem, program: Program, result: Result, values: Floats | None) -> Solution:
    if values is None:
        return no_solution(problem, result.status)
    found = program.values(values[: program.linear.num_columns])
    status = cp.OPTIMAL if result.status == "optimal" else cp.USER_LIMIT
    return Solution(status, result.objective, found, {}, {})


def _in_cvxpy(
    problem: cp.Problem, twin: cp.Problem, request: Request, solver: str | None, report: Report | None
) -> Result:
    result = solve_in_cvxpy(twin, request, solver, report)
    _store(problem, result, twin.solution)
    if request.verbose:
        print(result, flush=True)
    return result


def _store(problem: cp.Problem, result: Result, solution: Solution) -> None:
    """The twin's variables and constraints have the user's ids, so its solution is the user's."""
    if result.status == "failed" and result.objective is None:
        raise cp.SolverError(f"flowcuts: {result.message}")
    problem.unpack(solution)
    problem._solver_stats = SolverStats(result.solver.upper(), result.seconds, extra_stats=result)
