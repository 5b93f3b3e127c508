"""A whole solve, with the answer where `model.solve()` leaves it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any, Unpack

import numpy as np

from flowcuts._types import Floats, Ints
from flowcuts.errors import FlowcutsError
from flowcuts.result import Result

from .._shared.known import with_known_point
from .._shared.lifetime import is_guarded
from .._shared.pool import with_own_pool
from .._shared.request import Request, SolveKeywords, request_of, solve_signature
from .._shared.root import run_root
from .._shared.solving import Answer, completed, is_lp, root_options, solving, without_duals
from .._solvers.job import finite
from ._model import CUT_ROWS, Arrays, add_cuts, check_type, linopy
from ._private import fresh_labels, label_count

_CONDITIONS = {"interrupted": "user_interrupt", "failed": "internal_solver_error"}  # the rest are as ours
_WORDS = {condition: word for word, condition in _CONDITIONS.items()}
_WORDS |= {word: word for word in ("optimal", "time_limit", "infeasible", "unbounded")}
_QUIET: dict[str, dict[str, Any]] = {"highs": {"output_flag": False}, "scip": {"display/verblevel": 0}}
_OPTIONS = {  # for the time, the relative gap, the absolute gap and the threads
    "highs": ("time_limit", "mip_rel_gap", "mip_abs_gap", "threads"),
    "scip": ("limits/time", "limits/gap", "limits/absgap", "lp/threads"),
    "cbc": ("sec", "ratioGap", "allowableGap", "threads"),
}


@solve_signature()
def solve(model: linopy.Model, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `model.solve()`, and leave the status, the solution and any duals where that does.

    An LP has its duals, and a MIP with `duals=True`. A model with a quadratic objective, SOS or indicator
    constraints goes to `model.solve()` with our cuts, or to SCIP where linopy would refuse it.
    """
    check_type(model)
    return solve_request(model, request_of(keywords), is_named=keywords.get("solver") is not None)


def solve_request(model: linopy.Model, request: Request, is_named: bool) -> Result:
    """`is_named` says that the user chose the request's solver."""
    with CUT_ROWS.checked(model):
        return _solve(model, request, is_named)


def _solve(model: linopy.Model, request: Request, is_named: bool) -> Result:
    arrays = Arrays(model)
    request = replace(request, check_solution=arrays.point(request.check_solution))
    if reason := _why_own_solve(model):
        return _own_solve(model, arrays, request, reason, is_named)
    request = replace(request, duals=request.duals or is_lp(arrays.model))
    with solving(arrays.model, request, arrays.start(), owner=model) as answer:
        model.solver = None  # an earlier solve's
        _store(model, arrays, answer)
    return answer.result


def _why_own_solve(model: linopy.Model) -> str:
    if model.is_quadratic:
        return "its objective is quadratic"
    if len(model.variables.sos):
        return "it has SOS constraints"
    return "it has indicator constraints" if _has_indicators(model) else ""


def _has_indicators(model: linopy.Model) -> bool:
    return any(rows.is_indicator for _, rows in model.constraints.items())


def _store(model: linopy.Model, arrays: Arrays, answer: Answer) -> None:
    result, constants = answer.result, linopy.constants
    status = constants.Status.from_termination_condition(_CONDITIONS.get(result.status, result.status))
    solution = constants.Solution()
    if answer.values is not None and result.objective is not None:
        solution.objective = arrays.objective_scale * result.objective
        solution.primal = _by_label(answer.values, arrays.column_labels, model.variables)
        # Without duals they are zero, as after linopy's own solve of a MIP in HiGHS. Where they are missing
        # or NaN, PyPSA keeps the prices of an earlier solve.
        duals = arrays.objective_scale * answer.duals.rows if answer.duals else 0.0
        solution.dual = _by_label(duals, arrays.row_labels, model.constraints)
    # PyPSA reads the solution whenever the status is "ok", and linopy stores one only then.
    if status.is_ok != (answer.values is not None):
        status.status = constants.SolverStatus.warning if status.is_ok else constants.SolverStatus.ok
    report = constants.SolverReport(result.seconds, result.relative_gap, result.bound)
    model.reset_solution()
    model.assign_result(constants.Result(status, solution, solver_name="flowcuts", report=report))


def _by_label(values: Floats | float, labels: Ints, parts: Any) -> Floats:
    spread = np.full(label_count(parts), np.nan)
    spread[labels] = values
    return spread


def _own_solve(model: linopy.Model, arrays: Arrays, request: Request, reason: str, is_named: bool) -> Result:
    is_discrete = not is_lp(arrays.model) or len(model.variables.sos) > 0
    CUT_ROWS.discard_unguarded(model)
    report = None
    adds_cuts = not is_lp(arrays.model) and bool(request.options.separators) and not is_guarded(model)
    options = root_options(request)
    if adds_cuts:
        options = with_known_point(options, request.check_solution, arrays.model, lambda _: None)
        root = run_root(arrays.model, options, request.started)
        add_cuts(model, arrays, root.cuts)
        report = root.report
    try:
        solver = request.solver if is_named else _solver_for(model, arrays, is_discrete)
        if solver == "scip" and (_has_indicators(model) or arrays.model.semicontinuous.any()):
            from ._scip import solve_in_scip  # it needs the extra

            model.solver = None
            result, values = solve_in_scip(model, Arrays(model, with_cuts=True), request, reason)
        else:
            result = _in_linopy(model, solver, request, reason, is_discrete)
            values = None if result.objective is None else arrays.start()
    finally:
        if adds_cuts:
            CUT_ROWS.discard(model)
    result = replace(result, report=report)
    if is_discrete:  # what a solver gives as the duals of a search are no prices
        _store(model, arrays, Answer(result, values))
        if request.duals and values is not None:
            result = without_duals(result, reason)
    return completed(Answer(result), arrays.model, replace(request, duals=False)).result


def _solver_for(model: linopy.Model, arrays: Arrays, is_discrete: bool) -> str:
    """HiGHS takes no indicator and no quadratic with integers. linopy gives SCIP nothing semi-continuous."""
    if _has_indicators(model) or (is_discrete and model.is_quadratic):
        return "scip"
    suits_scip = is_discrete and not arrays.model.semicontinuous.any()
    return "scip" if suits_scip and find_spec("pyscipopt") else "highs"


def _in_linopy(model: linopy.Model, solver: str, request: Request, reason: str, is_discrete: bool) -> Result:
    run = partial(model.solve, solver, progress=False, reformulate_sos="auto", **_options(solver, request))
    try:
        with fresh_labels(model):
            _, condition = with_own_pool(run) if solver == "highs" else run()
    except (ValueError, NotImplementedError, AssertionError) as error:
        raise FlowcutsError(f"linopy cannot give this model to {solver}, as {reason}: {error}") from error
    word = _WORDS.get(condition, "failed")
    value = model.objective.value
    objective = value if model.status == "ok" and value is not None and np.isfinite(value) else None
    bound = objective if word == "optimal" else None
    if is_discrete:
        bound = None if word in ("infeasible", "unbounded") else _dual_bound(model, solver)
    message = f"linopy solved the model, as {reason}" + f", and ended in {condition}" * (word == "failed")
    return Result(word, objective, bound, solver=solver, message=message)


def _dual_bound(model: linopy.Model, solver: str) -> float | None:
    """linopy leaves it in the solver's units, and does not ask SCIP for it."""
    report = model.solver.report
    bound = finite(model.solver_model.getDualbound() if solver == "scip" else report and report.dual_bound)
    return None if bound is None else bound / float(getattr(model.objective, "scaling", 1))


def _options(solver: str, request: Request) -> dict[str, Any]:
    values = min(request.seconds_left(), 1e9), request.gap, request.absolute_gap, request.threads
    limits = zip(_OPTIONS[solver], values, strict=True)
    quiet = _QUIET.get(solver, {})
    return {key: value for key, value in limits if value is not None} | ({} if request.verbose else quiet)
