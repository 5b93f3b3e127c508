"""`solve`, which CVXPY also knows as `problem.solve(method="flowcuts")`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Unpack

import cvxpy as cp
import numpy as np
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from flowcuts._types import Floats
from flowcuts.report import Report
from flowcuts.result import Result

from .._shared.request import Request, SolveKeywords, request_of, solve_signature
from .._shared.solving import Answer, completed, root_options, solving
from ._checked import NotCompiledError, compiled
from ._compile import Program
from ._cut import cut, with_short_rows_as_bounds
from ._duals import as_written, dual_values, with_fixed_integers
from ._input import check_can_compile, check_is_problem, known_values
from ._native import choose_solver, no_solution, solve_in_cvxpy
from ._private import set_solver_stats
from ._trees import dense_value
from ._twin import Twin, is_cut
from ._view import view_of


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
    twin = Twin(_with_blank_cuts(problem)).problem
    check_can_compile(twin)
    known = known_values(twin, request.check_solution)
    try:
        program = compiled(twin)
    except NotCompiledError as error:
        return _in_cvxpy(problem, twin, None, request, choose_solver(twin, asked), error.report)
    # Without integers users expect duals, but CVXPY cannot reach our CBC.
    if program.curved is None and (program.linear.integer.any() or request.solver == "cbc"):
        return _in_arrays(problem, program, request, known, _start(twin) if warm_start else None, warm_start)
    solver = choose_solver(twin, asked, is_linear=program.curved is None)
    options = replace(root_options(request), solver=None)
    inequality, report = None, None
    if options.separators and program.linear.integer.any():
        inequality, report, *_ = cut(program, options, known, request.started)
    if inequality is not None:
        twin = cp.Problem(twin.objective, [*twin.constraints, inequality[0] <= inequality[1]])
    return _in_cvxpy(problem, twin, program, request, solver, report)


def _with_blank_cuts(problem: cp.Problem) -> cp.Problem:
    """The cuts of `tighten` may not hold here. A row that says nothing keeps each one's place in the list."""
    if not any(map(is_cut, problem.constraints)):
        return problem
    constraints = [cp.Constant(0) <= 1 if is_cut(each) else each for each in problem.constraints]
    return cp.Problem(problem.objective, constraints)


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
    is_warm: bool,
) -> Result:
    view = view_of(program, with_auxiliaries=True)
    request = replace(request, check_solution=None if known is None else view.point(known))
    model, point = with_short_rows_as_bounds(view.model), None if start is None else view.point(start)
    owner, written = problem if is_warm else None, as_written(program)
    with solving(model, request, point, owner=owner, as_written=written) as answer:
        _store(problem, answer.result, _solution(problem, program, answer))
    return answer.result


def _solution(problem: cp.Problem, program: Program, answer: Answer) -> Solution:
    if answer.values is None:
        return no_solution(problem, answer.result.status)
    status = cp.OPTIMAL if answer.result.status == "optimal" else cp.USER_LIMIT
    duals = dual_values(program, answer.duals) if answer.duals else {}
    return Solution(status, answer.result.objective, program.values(answer.values), duals, {})


def _in_cvxpy(
    problem: cp.Problem,
    twin: cp.Problem,
    program: Program | None,
    request: Request,
    solver: str | None,
    report: Report | None,
) -> Result:
    result = solve_in_cvxpy(twin, request, solver, report)
    solution = twin.solution
    if request.duals and result.objective is not None and twin.is_mixed_integer():
        result, solution = with_fixed_integers(problem, twin, result)
    if program is not None:
        result = completed(Answer(result), as_written(program), replace(request, duals=False)).result
    _store(problem, result, solution)
    return result


def _store(problem: cp.Problem, result: Result, solution: Solution) -> None:
    """The twin's variables and constraints have the user's ids, so its solution is the user's."""
    if result.status == "failed" and result.objective is None:
        raise cp.SolverError(f"flowcuts: {result.message}")
    for constraint in problem.constraints:
        for dual in constraint.dual_variables:
            dual.save_value(None)
    if solution.status in cp.settings.SOLUTION_PRESENT:
        for variable in problem.variables():  # a cut can hold one that the rest of the problem lacks
            solution.primal_vars.setdefault(
                variable.id, None if result.objective is None else np.zeros(variable.shape)
            )
    problem.unpack(solution)
    set_solver_stats(problem, SolverStats(result.solver.upper(), result.seconds, extra_stats=result))
