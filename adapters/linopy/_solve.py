"""A whole solve, with the answer where `model.solve()` leaves it."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec
from typing import Any, Unpack

import numpy as np

from flowcuts._types import Floats, Ints
from flowcuts.errors import FlowcutsError
from flowcuts.result import Result

from .._shared.known import with_known_point
from .._shared.request import Request, SolveKeywords, request_of, solve_signature
from .._shared.root import run_root
from .._shared.solving import Answer, completed, is_lp, root_options, solving, without_duals
from ._model import Arrays, add_cuts, cut_names, linopy, remove_cuts

_CONDITIONS = {"interrupted": "user_interrupt", "failed": "internal_solver_error"}  # the rest are as ours
_WORDS = {condition: word for word, condition in _CONDITIONS.items()}
_WORDS |= {word: word for word in ("optimal", "time_limit", "infeasible", "unbounded")}
_QUIET: dict[str, dict[str, Any]] = {"highs": {"output_flag": False}, "scip": {"display/verblevel": 0}}
_OPTIONS = {  # for the time, the gap and the threads
    "highs": ("time_limit", "mip_rel_gap", "threads"),
    "scip": ("limits/time", "limits/gap", "lp/threads"),
    "cbc": ("sec", "ratioGap", "threads"),
}


@solve_signature()
def solve(model: linopy.Model, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `model.solve()`, and leave the status, the solution and any duals where that does.

    An LP has its duals, and a MIP with `duals=True`. A model with a quadratic objective, SOS or indicator
    constraints goes to `model.solve()`, with our cuts.
    """
    request, arrays = request_of(keywords), Arrays(model)
    request = replace(request, check_solution=arrays.point(request.check_solution))
    if reason := _why_own_solve(model):
        return _own_solve(model, arrays, request, reason, keywords.get("solver") is not None)
    request = replace(request, duals=request.duals or is_lp(arrays.model))
    with solving(arrays.model, request, arrays.start(), owner=model) as answer:
        _store(model, arrays, answer)
    return answer.result


def _why_own_solve(model: linopy.Model) -> str:
    if model.is_quadratic:
        return "its objective is quadratic"
    if len(model.variables.sos):
        return "it has SOS constraints"
    return (
        "it has indicator constraints"
        if any(row.is_indicator for _, row in model.constraints.items())
        else ""
    )


def _store(model: linopy.Model, arrays: Arrays, answer: Answer) -> None:
    result, constants = answer.result, linopy.constants
    status = constants.Status.from_termination_condition(_CONDITIONS.get(result.status, result.status))
    solution = constants.Solution()
    if answer.values is not None:
        solution.objective = arrays.objective_scale * arrays.model.objective(answer.values)
        solution.primal = _by_label(
            answer.values * arrays.column_scale, arrays.column_labels, model._xCounter
        )
        if answer.duals:
            solution.dual = _by_label(
                arrays.objective_scale * answer.duals.rows, arrays.row_labels, model._cCounter
            )
    # PyPSA reads the solution whenever the status is "ok", and linopy stores one only then.
    if status.is_ok != (answer.values is not None):
        status.status = constants.SolverStatus.warning if status.is_ok else constants.SolverStatus.ok
    report = constants.SolverReport(result.seconds, result.relative_gap, result.bound)
    model.reset_solution()
    model.solver = None  # an earlier solve's
    model.assign_result(constants.Result(status, solution, solver_name="flowcuts", report=report))


def _by_label(values: Floats, labels: Ints, size: int) -> Floats:
    spread = np.full(size, np.nan)
    spread[labels] = values
    return spread


def _own_solve(model: linopy.Model, arrays: Arrays, request: Request, reason: str, is_named: bool) -> Result:
    is_mip = not is_lp(arrays.model)
    needs_scip = is_mip or not model.is_quadratic
    solver = "scip" if needs_scip and not is_named and find_spec("pyscipopt") else request.solver
    report, adds_cuts = None, is_mip and bool(request.options.separators) and not cut_names(model)
    if adds_cuts:
        options = with_known_point(
            root_options(request), request.check_solution, arrays.model, lambda _: None
        )
        root = run_root(arrays.model, options, request.started)
        add_cuts(model, arrays, root.cuts)
        report = root.report
    try:
        _, condition = model.solve(
            solver, progress=False, reformulate_sos="auto", **_options(solver, request)
        )
    except (ValueError, NotImplementedError, AssertionError) as error:
        raise FlowcutsError(f"linopy cannot give this model to {solver}, as {reason}: {error}") from error
    finally:
        if adds_cuts:
            remove_cuts(model)
    word, value = _WORDS.get(condition, "failed"), model.objective.value
    objective = value if model.status == "ok" and value is not None and np.isfinite(value) else None
    bound = getattr(model.solver.report, "dual_bound", None) if is_mip else objective
    message = f"linopy solved the model, as {reason}" + f", and ended in {condition}" * (word == "failed")
    result = Result(word, objective, bound, report=report, solver=solver, message=message)
    if request.duals and needs_scip and objective is not None:
        result = without_duals(result, reason)
    return completed(Answer(result), arrays.model, replace(request, duals=False)).result


def _options(solver: str, request: Request) -> dict[str, Any]:
    limits = zip(
        _OPTIONS[solver], (min(request.seconds_left(), 1e9), request.gap, request.threads), strict=True
    )
    quiet = _QUIET.get(solver, {})
    return {key: value for key, value in limits if value is not None} | ({} if request.verbose else quiet)
