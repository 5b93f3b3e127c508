"""A whole solve that leaves its answer in the `Highs` object."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Unpack

import highspy
import numpy as np

from flowcuts._feasibility import TOLERANCE
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Result

from .._shared.known import with_known_point
from .._shared.lifetime import without_cuts
from .._shared.pool import with_own_pool
from .._shared.request import Request, SolveKeywords, request_of, solve_signature
from .._shared.root import run_root
from .._shared.solving import Answer, completed, is_lp, root_options, solving
from ._answer import hide, store
from ._model import (
    CUT_ROWS,
    add_cuts,
    check_type,
    column_of,
    has_several_objectives,
    read,
    set_start,
    start_of,
)
from ._options import changed_options, has_callback, option, with_options

_Status = highspy.HighsModelStatus
_IMPLEMENTED = {"time_limit", "mip_rel_gap", "mip_abs_gap", "mip_feasibility_tolerance", "threads"}
_TOLERANCES = "mip_feasibility_tolerance", "primal_feasibility_tolerance", "kkt_tolerance"
_HARMLESS = {"output_flag", "log_to_console", "log_file", "mip_min_logging_interval", "random_seed"}
_STATUSES = {
    "optimal": _Status.kOptimal,
    "infeasible": _Status.kInfeasible,
    "unbounded": _Status.kUnbounded,
    "time_limit": _Status.kTimeLimit,
    "interrupted": _Status.kInterrupt,
    "failed": _Status.kSolveError,
}
_OTHER_LIMITS = "kSolutionLimit", "kIterationLimit", "kObjectiveTarget", "kObjectiveBound", "kInterrupt"
_WORDS = {status.name: word for word, status in _STATUSES.items()} | {"kModelEmpty": "optimal"}
_WORDS |= dict.fromkeys(_OTHER_LIMITS, "time_limit")


@solve_signature()
def solve(highs: highspy.Highs, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `highs.run()`, and leave the answer where that does. Rows and options stay.

    The options `time_limit`, `mip_rel_gap`, `mip_abs_gap` and `threads` serve where no keyword is given.
    With a callback, or another option that steers the search, `highs.run()` solves it, with our cuts.
    """
    check_type(highs)
    own = {"time_limit": option(highs, "time_limit"), "gap": min(option(highs, "mip_rel_gap"), 1)}
    own["threads"] = option(highs, "threads") or None
    if "mip_abs_gap" in changed_options(highs):
        own["absolute_gap"] = min(option(highs, "mip_abs_gap"), 1e20)
    request = request_of(own | keywords, "highs", option(highs, "mip_feasibility_tolerance"))
    with CUT_ROWS.checked(highs):
        return _solve(highs, request)


def _solve(highs: highspy.Highs, request: Request) -> Result:
    model = without_cuts(read(highs.getLp()))
    if reason := _why_own_solve(highs, model):
        return _own_solve(highs, request, reason)
    with solving(model, request, start_of(highs), column_of, highs) as answer:
        status = _STATUSES[answer.result.status]
        store(highs, status, _info(answer.result, model), answer.values, answer.duals)
    if not np.array_equal(highs.getLp().col_cost_, model.cost):  # by this alone highspy 1.11 tells of them
        return _own_solve(highs, request, "it has several objectives", has_own_costs=False)
    return answer.result


def _why_own_solve(highs: highspy.Highs, model: LinearModel) -> str:
    if highs.getHessianNumNz() or has_several_objectives(highs):
        return "its objective is quadratic" if highs.getHessianNumNz() else "it has several objectives"
    if is_lp(model):
        return "it is an LP"
    if _is_lenient(highs):
        return "its feasibility tolerance is loose"
    if others := [key for key in changed_options(highs) if key not in _IMPLEMENTED | _HARMLESS]:
        return f"it sets {', '.join(others)}"
    return "it has a callback" if has_callback(highs) else ""


def _is_lenient(highs: highspy.Highs) -> bool:
    """Whether HiGHS accepts points that we would not, and that a cut may therefore remove."""
    return any(option(highs, key) > TOLERANCE for key in changed_options(highs) if key in _TOLERANCES)


def _own_solve(highs: highspy.Highs, request: Request, reason: str, has_own_costs: bool = True) -> Result:
    hide(highs)
    if is_lenient := _is_lenient(highs):
        CUT_ROWS.discard(highs)
    CUT_ROWS.discard_unguarded(highs)
    model = without_cuts(read(highs.getLp()))
    is_relaxed = is_lp(model) or option(highs, "solve_relaxation")
    is_mip = has_own_costs and not (is_relaxed or highs.getHessianNumNz() or has_several_objectives(highs))
    takes_cuts = is_mip and request.options.separators and not is_lenient
    report = _lend(highs, model, request) if takes_cuts else None
    added = np.arange(model.num_rows, highs.getNumRow())
    try:
        _run(highs, request)
        status, info, values = highs.getModelStatus(), highs.getInfo(), start_of(highs)
        saved = highs.getSavedMipSolutions()
    finally:
        if len(added):
            highs.deleteRows(len(added), added)
    result = replace(_result(highs, status, info, is_mip, reason), report=report)
    if is_relaxed and result.status == "optimal":
        result = replace(result, bound=result.objective)
    answer = Answer(result, None if result.objective is None else values)
    answer = completed(answer, model, replace(request, duals=request.duals and is_mip))
    if len(added) or answer.duals:
        fields = {key: getattr(info, key) for key in dir(info) if not key.startswith("_")}
        store(highs, status, fields | _info(answer.result, model), answer.values, answer.duals, saved)
    return answer.result


def _lend(highs: highspy.Highs, model: LinearModel, request: Request) -> Report:
    options = with_known_point(root_options(request), request.check_solution, model, column_of)
    takes_start = "mip_max_improving_sols" not in changed_options(highs)  # a good one would put that stop off
    root, start = run_root(model, options, request.started, takes_start), start_of(highs)
    writes_rows = any("file" in key for key in set(changed_options(highs)) - _HARMLESS)
    add_cuts(highs, Cuts() if writes_rows else root.cuts)
    set_start(highs, root.start if start is None and takes_start else start)
    return root.report


def _run(highs: highspy.Highs, request: Request) -> None:
    threads = request.threads or option(highs, "threads")
    limits = {"time_limit": request.seconds_left(), "mip_rel_gap": request.gap, "threads": threads}
    # A user's callback may need the caller's thread. Its pool then has the size that the user has set.
    is_in_place = has_callback(highs) and threads == option(highs, "threads")
    with with_options(highs, **limits, **request.absolute_gap_as("mip_abs_gap")):
        if is_in_place:
            highs.run()
        else:
            with_own_pool(highs.run)


def _result(highs: highspy.Highs, status: Any, info: Any, is_mip: bool, reason: str) -> Result:
    word, message = _WORDS.get(status.name, "failed"), f"HiGHS solved the model, as {reason}"
    if word == "failed" or status.name in _OTHER_LIMITS:
        message = f"{highs.modelStatusToString(status)}; {message}"
    objective = bound = None
    if word not in ("infeasible", "unbounded"):
        is_feasible = word == "optimal" or info.primal_solution_status == highspy.kSolutionStatusFeasible
        objective = info.objective_function_value if is_feasible else None
        bound = info.mip_dual_bound if is_mip else None
    bound = bound if bound is not None and np.isfinite(bound) else None
    return Result(word, objective, bound, max(info.mip_node_count, 0), solver="highs", message=message)


def _info(result: Result, model: LinearModel) -> dict[str, Any]:
    worst = -np.inf if model.maximize else np.inf
    objective = worst if result.objective is None else result.objective
    bound = -worst if result.bound is None else result.bound
    distance = np.inf if result.gap is None else abs(objective - bound)
    return {
        "objective_function_value": objective,
        "mip_dual_bound": bound,
        "mip_gap": distance / abs(objective) if 0 < abs(objective) < np.inf else np.inf if distance else 0.0,
        "mip_node_count": result.nodes,
    }
