"""A callback may not read its model, so it cannot tell an edit. `Model.optimize` is made to ask it first.

The method is replaced in the class, on import: in `model.optimize(PathCutCallback(model))`, Python looks it
up before the callback exists. It does nothing more for a model that has no such callback.
"""

from __future__ import annotations

from contextlib import ExitStack
from functools import wraps
from typing import Any
from weakref import WeakSet

from ._model import gurobipy

_CALLBACKS = "_flowcuts_callbacks"  # Gurobi keeps an attribute with an underscore as the user's data
_own_optimize = gurobipy.Model.optimize


def hook(model: gurobipy.Model, callback: Any) -> None:
    """From now on, an `optimize` that may reach `callback` runs inside `callback._searching()`."""
    if not hasattr(model, _CALLBACKS):
        setattr(model, _CALLBACKS, WeakSet())  # a cycle would keep the model, and so hold its licence
    getattr(model, _CALLBACKS).add(callback)


@wraps(_own_optimize)
def _optimize(model: gurobipy.Model, callback: Any = None, *arguments: Any, **keywords: Any) -> Any:
    with ExitStack() as stack:
        for each in _taking_part(callback, list(getattr(model, _CALLBACKS, ()))):
            stack.enter_context(each._searching())
        return _own_optimize(model, callback, *arguments, **keywords)


def _taking_part(given: Any, ours: list[Any]) -> list[Any]:
    """A callback of the user's may call any of ours."""
    if given is None:
        return []
    return [each for each in ours if each is given] or ours


gurobipy.Model.optimize = _optimize
