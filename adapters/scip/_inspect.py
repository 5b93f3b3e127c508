"""What a model holds besides linear rows: parameters, plug-ins and partial solutions."""

from __future__ import annotations

from functools import cache
from typing import Any

from flowcuts._feasibility import TOLERANCE
from flowcuts.model import LinearModel

from .._shared.solving import is_lp
from .._solvers.scip_api import pyscipopt
from ._private import event_handler_count, has_c_api, has_partial_solution

NO_LIMIT = 1e20
_IMPLEMENTED = "limits/time", "limits/gap", "limits/absgap", "numerics/feastol", "separating/flowcuts"
_HARMLESS = "display/", "table/", "randomization/", "timing/", "write/", "reading/"


def why_own_solve(model: Any, arrays: LinearModel) -> str:
    """Empty if `arrays` and the settings that we implement are all there is to the model."""
    fresh, parameters = _fresh(), model.getParams()
    if arrays.num_rows != model.getNConss():
        return "it has constraints that are not linear rows"
    if is_lp(arrays):
        return "it is an LP"
    if is_lenient(model):
        return "its feasibility tolerance is loose"
    if abs(model.getObjlimit()) < NO_LIMIT:
        return "it has an objective limit"
    defaults = _defaults()
    others = [
        key
        for key, value in parameters.items()
        if value != defaults.get(key) and not key.startswith(_IMPLEMENTED + _HARMLESS)
    ]
    if others:  # every plug-in has parameters, but for an event handler
        return f"it sets {others[0]}" if others[0] in defaults else f"it has a plug-in with {others[0]}"
    if not has_c_api():
        return "its event handlers and partial solutions cannot be seen"
    if event_handler_count(model) > event_handler_count(fresh):
        return "it has an event handler"
    return "it has a partial solution" if has_partial_solution(model) else ""


def is_lenient(model: Any) -> bool:
    """Whether SCIP accepts points that we would not, and that a cut may therefore remove."""
    return bool(model.getParam("numerics/feastol") > TOLERANCE)


@cache
def _fresh() -> Any:
    return pyscipopt.Model()


@cache
def _defaults() -> dict[str, Any]:
    return dict(_fresh().getParams())
