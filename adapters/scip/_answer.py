"""An answer in a model. SCIP takes a status only from a solve, so it solves with no reason to go on.

All that is added goes into the transformed problem, and leaves with it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np

from flowcuts._feasibility import largest_violation
from flowcuts._types import Floats
from flowcuts.model import LinearModel
from flowcuts.result import Result

from .._solvers.scip_api import pyscipopt
from ._inspect import NO_LIMIT
from ._model import offer

PROVED = 1e-6  # a gap this small is within SCIP's own tolerances
_MOST_TOLERANCE = 1e-3
_SOLVED = pyscipopt.SCIP_STAGE.SOLVED


def store(
    model: Any, variables: Sequence[Any], arrays: LinearModel, result: Result, values: Floats | None
) -> None:
    _forget_solutions(model)
    tolerance = model.getParam("numerics/feastol")
    if values is not None:
        offer(model, variables, values)
        # SCIP must not refuse the solution for the rounding of a long sum.
        tolerance = max(tolerance, min(2 * largest_violation(arrays, values), _MOST_TOLERANCE))
    with with_parameters(model, _silent() | {"numerics/feastol": tolerance, "misc/scaleobj": False}):
        model.presolve()
        if model.getStage() == _SOLVED:
            return
        if result.status == "infeasible" or is_proved(result):
            model.addCons(pyscipopt.Expr() >= 1, "flowcuts_proof")  # nothing better exists
        elif result.status != "unbounded":
            _raise_bound(model, result)
            model.setParam(*(("limits/gap", NO_LIMIT) if result.status == "optimal" else ("limits/time", 0)))
        model.optimize()


def is_proved(result: Result) -> bool:
    if result.status != "optimal" or result.objective is None or result.bound is None:
        return False
    return abs(result.objective - result.bound) <= 2 * PROVED * max(abs(result.objective), 1)


def store_duals(model: Any, variables: Sequence[Any], arrays: LinearModel, values: Floats) -> None:
    """Solve the LP with the integers fixed. SCIP then holds its duals, and calls its optimum optimal."""
    _forget_solutions(model)
    with with_parameters(model, _silent() | {"lp/disablecutoff": 1}):
        model.presolve()
        for column in np.flatnonzero(arrays.integer).tolist():
            model.addCons(model.getTransformedVar(variables[column]) == values[column], "flowcuts_fixed")
        model.optimize()


def as_written() -> dict[str, Any]:
    """No presolve, propagation or heuristic: the LP is the user's own, as SCIP's duals need."""
    steps = "presolving/maxrounds", "propagating/maxrounds", "propagating/maxroundsroot"
    no_symmetry = {"misc/allowstrongdualreds": False}  # its own switch cannot be put back after presolve
    return dict.fromkeys(steps, 0) | dict.fromkeys(_heuristics(), -1) | no_symmetry


def _silent() -> dict[str, Any]:
    return as_written() | {
        "display/verblevel": 0,
        "limits/time": NO_LIMIT,
        "limits/gap": 0.0,
        "limits/absgap": 0.0,
    }


def _forget_solutions(model: Any) -> None:
    """SCIP's tolerance is relative, so it could prefer an old solution that misses a changed demand."""
    if model.getNSols():
        with with_parameters(model, _silent() | {"limits/maxorigsol": 0}):
            model.presolve()
            model.freeTransform()


@cache
def _heuristics() -> list[str]:
    return [key for key in pyscipopt.Model().getParams() if re.fullmatch(r"heuristics/\w+/freq", key)]


def _raise_bound(model: Any, result: Result) -> None:
    if result.objective is None or result.bound is None or not model.getNSols():
        return
    with with_parameters(model, {"limits/nodes": 0}):
        model.optimize()
    if model.getStage() != _SOLVED:
        own = model.getSolObjVal(model.getBestSol(), original=False)  # minimised, and with no constant
        model.updateNodeLowerbound(model.getBestNode(), own - abs(model.getObjVal() - result.bound))


@contextmanager
def with_parameters(model: Any, given: Mapping[str, Any]) -> Iterator[None]:
    """A copy of a model lacks some plug-ins, and with them their parameters."""
    before = {}
    for key in given:
        with suppress(KeyError):
            before[key] = model.getParam(key)
    model.setParams({key: given[key] for key in before})
    try:
        yield
    finally:
        model.setParams(before)
