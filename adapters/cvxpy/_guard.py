"""Cuts hold only for the parameter values that they came from, so they switch off at any other."""

from __future__ import annotations

import warnings

import cvxpy as cp
import numpy as np

from flowcuts.errors import FlowcutsWarning

from ._trees import dense_value


def guarded(left: cp.Expression, right: np.ndarray, parameters: list[cp.Parameter]) -> cp.Constraint:
    """`left <= right` while the parameters keep their present values, and no limit otherwise.

    The switch is part of the constraint, so it goes along into any problem, and CVXPY reads it at each solve.
    """
    if not parameters:
        return left <= right
    switch = cp.CallbackParam(_Unchanged(parameters), name="flowcuts_hold", nonneg=True)
    if left.parameters():  # a variable with one in its bounds may not be multiplied by another under DPP
        return left - (1 - switch) * cp.Variable(name="flowcuts_slack") <= right
    return switch * (left - right) <= 0


class _Unchanged:
    """An object and not a closure, so that a pickled problem watches its own parameters."""

    def __init__(self, parameters: list[cp.Parameter]) -> None:
        self._watched = [(parameter, dense_value(parameter)) for parameter in parameters]

    def __call__(self) -> float:
        for parameter, value in self._watched:
            if not np.array_equal(dense_value(parameter), value):
                warnings.warn(
                    f"the parameter {parameter.name()} has changed since tighten(), so its cuts are "
                    "switched off: call tighten() again for new ones",
                    FlowcutsWarning,
                    stacklevel=2,
                )
                return 0.0
        return 1.0
