"""`solve` and `tighten` for a `highspy.Highs` model. HiGHS has no cut callback, so cuts are rows."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any, Unpack

import highspy
import numpy as np
from scipy import sparse

from flowcuts._feasibility import is_integral, largest_violation
from flowcuts._types import Floats
from flowcuts._warmup import load_kernels
from flowcuts.cuts import Cuts
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel
from flowcuts.report import Report
from flowcuts.result import Result

from ._shared.keywords import CutKeywords, options_of, spelled_out
from ._shared.known import with_known_point
from ._shared.root import run_root
from ._shared.solving import Request, SolveKeywords, request_of, solve_signature, solving

__all__ = ["solve", "tighten"]

_Kind, _Status = highspy.HighsVarType, highspy.HighsModelStatus
_STATUSES = {
    _Status.kOptimal: "optimal",
    _Status.kModelEmpty: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kTimeLimit: "time_limit",
}


@solve_signature("highs")
def solve(highs: highspy.Highs, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `highs.run()`. Rows and options stay as they are.

    `getSolution`, `val`, `getObjectiveValue` and `getModelStatus` hold the answer. The bound and the gap are
    in the result. The options `time_limit` and `mip_rel_gap` serve where the keywords are not given.
    """
    _check_type(highs)
    own = {"time_limit": _option(highs, "time_limit"), "gap": min(_option(highs, "mip_rel_gap"), 1)}
    request = request_of(own | keywords, "highs")
    model = _read(highs.getLp())
    if _other_objective(highs) or not (model.integer | model.semicontinuous).any():
        return _own_solve(highs, request)
    with solving(model, request, _start(highs), _column_of) as (result, values):
        if values is not None:
            result = _store(highs, model, result, values)
        else:
            is_settled = result.status in ("infeasible", "unbounded")  # only a run sets HiGHS's status
            _run(highs, output_flag=False, time_limit=request.seconds_left() if is_settled else 0.0)
    # highspy 1.11 cannot tell of several objectives, but a run writes them over the costs.
    return result if np.array_equal(highs.getLp().col_cost_, model.cost) else _own_solve(highs, request)


@spelled_out()
def tighten(
    highs: highspy.Highs,
    **keywords: Unpack[CutKeywords],
) -> Report:
    """Add root cuts to the model in `highs`, as its last rows. Its options stay as they are.

    The cuts hold for the rows and bounds that the model has now: loosen none of those afterwards.
    `check_solution` is a feasible point, by column or as a mapping from variables or their names.
    """
    options = options_of(keywords)
    _check_type(highs)
    if reason := _other_objective(highs):
        raise FlowcutsError(reason)
    load_kernels()
    started = perf_counter()
    model = _read(highs.getLp())
    root = run_root(
        model, with_known_point(options, keywords.get("check_solution"), model, _column_of), started
    )
    start = _start(highs)
    _add(highs, model, root.cuts)
    if len(root.cuts) or start is None:  # adding rows clears a start
        _set_start(highs, root.start if start is None else start)
    return root.report


def _check_type(highs: Any) -> None:
    if not isinstance(highs, highspy.Highs):
        raise FlowcutsError(f"this adapter takes a highspy.Highs, not {type(highs).__name__}")


def _other_objective(highs: highspy.Highs) -> str:
    """Why the objective is more than the columns' costs; empty if it is not."""
    if highs.getHessianNumNz():
        return "the objective is quadratic: use flowcuts.adapters.cvxpy for such models"
    if getattr(highs, "getNumLinearObjectives", lambda: 0)():
        return "the model has several objectives: tighten it before addLinearObjective"
    return ""


def _own_solve(highs: highspy.Highs, request: Request) -> Result:
    _run(highs, time_limit=request.seconds_left(), mip_rel_gap=request.gap)
    status, info = highs.getModelStatus(), highs.getInfo()
    word = _STATUSES.get(status, "failed")
    objective = info.objective_function_value if highs.getSolution().value_valid else None
    objective = None if word in ("infeasible", "unbounded") else objective
    return Result(
        word,
        objective,
        objective if word == "optimal" else None,
        max(info.mip_node_count, 0),
        perf_counter() - request.started,
        solver="highs",
        message=highs.modelStatusToString(status) if word == "failed" else "",
    )


def _store(highs: highspy.Highs, model: LinearModel, result: Result, values: Floats) -> Result:
    """HiGHS takes a status and an objective only from a run, so it runs with no reason to go on."""
    # Our check is relative to a row's terms, and HiGHS must not refuse the solution by its absolute one.
    tolerance = max(_option(highs, "mip_feasibility_tolerance"), 2 * largest_violation(model, values))
    at_once = {"output_flag": False, "presolve": "off", "mip_feasibility_tolerance": tolerance}
    _set_start(highs, values)
    if result.status != "optimal":
        _run(highs, **at_once, time_limit=0.0)
        return result
    _run(highs, **at_once, time_limit=np.inf, mip_abs_gap=np.inf)
    kept, sign = _start(highs), -1 if model.maximize else 1
    if kept is not None and is_integral(model, kept) and sign * model.cost @ (kept - values) <= 0:
        return replace(result, objective=highs.getObjectiveValue())
    _set_start(highs, values)  # HiGHS preferred another point, such as one that leaks through a big M
    _run(highs, **at_once, objective_target=-np.inf if model.maximize else np.inf)
    return result


def _run(highs: highspy.Highs, **options: Any) -> None:
    """With these options for the one run."""
    before = {key: _option(highs, key) for key in options}
    try:
        for key, value in options.items():
            highs.setOptionValue(key, value)
        highs.run()
    finally:
        for key, value in reversed(before.items()):
            highs.setOptionValue(key, value)


def _option(highs: highspy.Highs, key: str) -> Any:
    return highs.getOptionValue(key)[1]


def _column_of(key: Any) -> int | None:
    return key.index if isinstance(key, highspy.highs.highs_var) else None


def _read(lp: highspy.HighsLp) -> LinearModel:
    stored = lp.a_matrix_
    layout = sparse.csc_array if stored.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    arrays = np.array(stored.value_, np.float64), np.array(stored.index_, np.int64), np.array(stored.start_)
    kinds = np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_)
    return LinearModel(
        matrix=layout(arrays, (lp.num_row_, lp.num_col_)),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        integer=np.isin(kinds, [int(_Kind.kInteger), int(_Kind.kSemiInteger)]),
        cost=lp.col_cost_,
        offset=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        semicontinuous=np.isin(kinds, [int(_Kind.kSemiContinuous), int(_Kind.kSemiInteger)]),
        row_names=lp.row_names_,
        column_names=lp.col_names_,
    )


def _add(highs: highspy.Highs, model: LinearModel, cuts: Cuts) -> None:
    if not len(cuts):
        return
    lower = np.full(len(cuts), -np.inf)
    highs.addRows(
        len(cuts), lower, cuts.upper, len(cuts.columns), cuts.starts, cuts.columns, cuts.coefficients
    )
    if any(model.row_names):
        for row, name in enumerate(cuts.names(taken=model.row_names), model.num_rows):
            highs.passRowName(row, name)


def _set_start(highs: highspy.Highs, start: Floats | None) -> None:
    if start is not None:
        known = np.flatnonzero(np.isfinite(start))
        highs.setSolution(len(known), known.astype(np.int32), start[known])


def _start(highs: highspy.Highs) -> Floats | None:
    """The MIP start that HiGHS holds, with NaN where it is not given."""
    solution = highs.getSolution()
    values = np.array(solution.col_value, np.float64)
    if not solution.value_valid or len(values) != highs.getNumCol():
        return None
    return np.where(np.isfinite(values), values, np.nan)
