"""A whole solve that leaves its answer in the PySCIPOpt model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from flowcuts._feasibility import infeasibility
from flowcuts._types import Floats
from flowcuts.model import LinearModel
from flowcuts.result import Result

from .._shared.keywords import CutKeywords
from .._shared.request import Request, SolveKeywords, request_of, solve_signature
from .._shared.solving import Answer, completed, is_lp, root_options, solving, without_duals
from .._solvers.scip_api import pyscipopt
from ._answer import PROVED, as_written, is_proved, store, store_duals, with_parameters
from ._cuts import PathCutSeparator, withheld
from ._inspect import NO_LIMIT, is_lenient, why_own_solve
from ._model import check_type, column_finder, read, remove_cuts, variables_of

_WORDS = {"gaplimit": "optimal", "userinterrupt": "interrupted", "timelimit": "time_limit"}
_WORDS |= {word: word for word in ("optimal", "infeasible", "unbounded")}


@solve_signature(solver="scip", gap=PROVED)
def solve(model: pyscipopt.Model, **keywords: Unpack[SolveKeywords]) -> Result:
    """Solve in place of `model.optimize()`, and leave the answer where that does.

    The original problem and the parameters stay as they are. `limits/time` and `limits/gap` serve where the
    keywords are not given. A model with more than linear rows, with plug-ins, or with another parameter that
    steers the search goes to `optimize` with a `PathCutSeparator`.
    """
    check_type(model)
    seconds, gap = model.getParam("limits/time"), min(model.getParam("limits/gap"), 1)
    own = {"time_limit": seconds if seconds < NO_LIMIT else None, "gap": gap or PROVED}
    own["absolute_gap"] = model.getParam("limits/absgap") or None
    request = request_of(own | keywords, "scip", model.getParam("numerics/feastol"))
    with withheld(model):
        return _solve(model, request, keywords)


def _solve(model: Any, request: Request, keywords: Mapping[str, Any]) -> Result:
    if model.getStage() == pyscipopt.SCIP_STAGE.PROBLEM or not model.getParam("reoptimization/enable"):
        model.freeTransform()
        remove_cuts(model)
    if model.getParam("reoptimization/enable"):  # its transformed problem must last from solve to solve
        return _own_solve(model, None, request, keywords, "it reoptimizes")
    variables = variables_of(model)
    arrays = read(model, variables)
    if reason := why_own_solve(model, arrays):
        return _own_solve(model, arrays, request, keywords, reason)
    start, columns = _start(model, variables, arrays, request), column_finder(variables)
    with solving(arrays, replace(request, duals=False), start, columns, model) as answer:
        result, values = answer.result, answer.values
        if request.duals and values is not None and is_proved(result):
            store_duals(model, variables, arrays, values)
        else:
            store(model, variables, arrays, result, values)
            if request.duals and values is not None:
                result = without_duals(result, "SCIP keeps them only for a proven optimum")
    if result.objective is not None and not _holds(model, result.objective):
        model.freeTransform()
        return _own_solve(model, arrays, request, keywords, "it prefers another solution to ours")
    return result


def _start(model: Any, variables: Sequence[Any], arrays: LinearModel, request: Request) -> Floats | None:
    """The best feasible solution that SCIP holds, or else its first. It keeps them sorted, and unchecked."""
    first = None
    for solution in model.getSols():
        values = np.array([model.getSolVal(solution, variable) for variable in variables])
        if not infeasibility(arrays, values, request.tolerance):
            return values
        first = values if first is None else first
    return first


def _holds(model: Any, objective: float) -> bool:
    return bool(model.getNSols() and np.isclose(model.getObjVal(), objective, rtol=PROVED, atol=PROVED))


def _own_solve(
    model: Any, arrays: LinearModel | None, request: Request, keywords: Mapping[str, Any], reason: str
) -> Result:
    separator = None
    is_plain_lp = arrays is not None and is_lp(arrays) and arrays.num_rows == model.getNConss()
    if arrays is not None and not is_lp(arrays) and request.options.separators and not is_lenient(model):
        cutting = {key: value for key, value in keywords.items() if key in CutKeywords.__annotations__}
        cutting["time_limit"] = root_options(request).time_limit
        separator = PathCutSeparator(model, **cutting)
    limits = as_written() if request.duals and is_plain_lp else {}
    if "gap" in keywords:
        limits["limits/gap"] = request.gap
    limits |= request.absolute_gap_as("limits/absgap")
    try:
        with with_parameters(model, limits | {"limits/time": min(request.seconds_left(), NO_LIMIT)}):
            model.optimize()
    finally:
        if separator:
            separator.retire(model)
    result = replace(result_of(model, reason), report=separator.report if separator else None)
    if request.duals and not is_plain_lp and result.objective is not None:
        result = without_duals(result, "SCIP's own solve gives them only for an LP")
    if arrays is not None:
        result = completed(Answer(result), arrays, replace(request, duals=False)).result
    return replace(result, seconds=request.seconds())


def result_of(model: Any, reason: str) -> Result:
    status, message = model.getStatus(), f"SCIP solved the model, as {reason}"
    word = _WORDS.get(status, "time_limit" if status.endswith("limit") else "failed")
    has_values = word not in ("infeasible", "unbounded")
    return Result(
        word,
        model.getObjVal() if has_values and model.getNSols() else None,
        model.getDualbound() if has_values and abs(model.getDualbound()) < NO_LIMIT else None,
        model.getNNodes(),
        solver="scip",
        message=message if status in _WORDS else f"it ended with the status {status}; {message}",
    )
