"""A whole solve that leaves its answer in the PySCIPOpt model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from time import perf_counter
from typing import Any, Unpack

import numpy as np

from flowcuts._feasibility import infeasibility, largest_violation
from flowcuts._types import Floats
from flowcuts.model import LinearModel
from flowcuts.result import Result

from .._backends.scip_api import pyscipopt
from .._shared.keywords import CutKeywords
from .._shared.solving import Request, SolveKeywords, request_of, solve_signature, solving
from ._cuts import PathCutSeparator
from ._model import check_type, column_finder, offer, read, variables_of

_STATUSES = {"gaplimit": "optimal", "timelimit": "time_limit", "userinterrupt": "interrupted"}
_NO_LIMIT = 1e20
_MOST_TOLERANCE = 1e-3
_QUIET = {"display/verblevel": 0, "presolving/maxrounds": 0}


@solve_signature("scip")
def solve(model: pyscipopt.Model, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `model.optimize()`. The original problem and the parameters stay as they are.

    `getVal`, `getObjVal` and `getStatus` hold the answer. The bound and the gap are in the result. A model
    with more than linear rows, or with plug-ins of its own, goes to `optimize` with a `PathCutSeparator`.
    """
    check_type(model)
    own = {"time_limit": model.getParam("limits/time"), "gap": min(model.getParam("limits/gap"), 1)}
    request = request_of(
        {key: value for key, value in own.items() if 0 < value < _NO_LIMIT} | keywords, "scip"
    )
    if model.getStage() != pyscipopt.SCIP_STAGE.PROBLEM:
        model.freeTransform()
    variables = variables_of(model)
    arrays = read(model, variables)
    if not _is_whole(arrays, model):
        return _own_solve(model, request, keywords)
    start = _start(model, variables, arrays)
    with solving(arrays, request, start, column_finder(variables)) as (result, values):
        tolerance = model.getParam("numerics/feastol")
        if values is not None:
            offer(model, variables, values)
            # SCIP must not refuse the solution by a stricter check than ours.
            tolerance = max(tolerance, min(2 * largest_violation(arrays, values), _MOST_TOLERANCE))
        with _parameters(model, {"numerics/feastol": tolerance}):
            _conclude(model, result, request)
    if result.status == "optimal" and not _holds(model, result):
        model.freeTransform()
        return _own_solve(model, request, keywords)
    return result


def _is_whole(arrays: LinearModel, model: Any) -> bool:
    """A constraint handler or a pricer may have no constraints, but every plug-in has parameters."""
    added = [key for key in model.getParams().keys() - _own_parameters() if "/flowcuts" not in key]
    return arrays.num_rows == model.getNConss() and not added and abs(model.getObjlimit()) >= _NO_LIMIT


@cache
def _own_parameters() -> frozenset[str]:
    return frozenset(pyscipopt.Model().getParams())


def _start(model: Any, variables: Sequence[Any], arrays: LinearModel) -> Floats | None:
    """The best feasible solution that SCIP holds. It keeps them sorted, and unchecked."""
    held = (np.array([model.getSolVal(one, variable) for variable in variables]) for one in model.getSols())
    return next((values for values in held if not infeasibility(arrays, values)), None)


def _conclude(model: Any, result: Result, request: Request) -> None:
    """SCIP takes a status only from a solve, so it solves with no reason to go on."""
    if result.status in ("optimal", "infeasible"):
        with _parameters(model, _QUIET | {"limits/time": _NO_LIMIT}):
            model.presolve()
            if model.getStage() != pyscipopt.SCIP_STAGE.SOLVED:
                # Nothing better exists. This row says so, and goes with the transformed problem.
                model.addCons(pyscipopt.Expr() >= 1, "flowcuts_proof")
                model.optimize()
        return
    seconds = min(request.seconds_left(), _NO_LIMIT) if result.status == "unbounded" else 0.0
    with _parameters(model, {"display/verblevel": 0, "limits/time": seconds}):
        model.optimize()


def _holds(model: Any, result: Result) -> bool:
    return bool(model.getNSols() and np.isclose(model.getObjVal(), result.objective or 0.0, rtol=1e-6))


def _own_solve(model: Any, request: Request, keywords: Mapping[str, Any]) -> Result:
    cutting = {key: value for key, value in keywords.items() if key in CutKeywords.__annotations__}
    cutting["time_limit"] = request.seconds_left() / 2
    separator = PathCutSeparator(model, **cutting)
    limits = {"limits/time": min(request.seconds_left(), _NO_LIMIT), "limits/gap": request.gap}
    try:
        with _parameters(model, limits):
            model.optimize()
    finally:
        separator.retire(model)
    status = _STATUSES.get(model.getStatus(), model.getStatus())
    is_known = status in (*_STATUSES.values(), "infeasible", "unbounded")
    has_values = status not in ("infeasible", "unbounded")
    return Result(
        status if is_known else "failed",
        model.getObjVal() if has_values and model.getNSols() else None,
        model.getDualbound() if has_values and abs(model.getDualbound()) < _NO_LIMIT else None,
        model.getNNodes(),
        perf_counter() - request.started,
        separator.report,
        "scip",
        "" if is_known else f"SCIP ended with the status {status}",
    )


@contextmanager
def _parameters(model: Any, given: Mapping[str, Any]) -> Iterator[None]:
    before = {key: model.getParam(key) for key in given}
    model.setParams(given)
    try:
        yield
    finally:
        model.setParams(before)
