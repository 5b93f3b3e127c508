"""Cuts hold only within the rows and bounds that they came from, so a looser problem switches them off."""

from __future__ import annotations

import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np

from flowcuts._tightening import is_within
from flowcuts.errors import FlowcutsError, FlowcutsWarning
from flowcuts.model import LinearModel

from .._shared.lifetime import warn_stale
from ._checked import NotCompiledError, compiled
from ._compile import Program
from ._cut import with_short_rows_as_bounds
from ._private import calling_problems
from ._trees import dense_value
from ._twin import Twin


def guarded(
    left: cp.Expression,
    right: np.ndarray,
    parameters: list[cp.Parameter],
    problem: cp.Problem,
    program: Program,
) -> cp.Constraint:
    """`left <= right` in a problem with no point that `program` lacks, and else no limit.

    The switch is part of the constraint, so it goes along into any problem, and CVXPY reads it at each solve.
    """
    still_holds = _StillHolds(parameters, problem, program)
    switch = cp.CallbackParam(still_holds, name="flowcuts_hold", nonneg=True)
    if left.parameters():  # a variable with one in its bounds may not be multiplied by another under DPP
        cut = left - (1 - switch) * cp.Variable(name="flowcuts_slack") <= right
    else:
        cut = switch * (left - right) <= 0
    still_holds.cut_id = cut.id
    return cut


class _StillHolds:
    """An object and not a closure, so that a pickled problem watches its own parameters."""

    def __init__(self, parameters: list[cp.Parameter], problem: cp.Problem, program: Program) -> None:
        self._parameters, self._parts = parameters, (problem.objective, problem.constraints)
        self._model = _points(program)
        self._first = self._latest = [dense_value(parameter) for parameter in parameters]
        self._holds = True  # at the latest values
        self._ids = {constraint.id for constraint in problem.constraints}
        self.cut_id = -1

    def __call__(self) -> float:
        if self._is_in_a_smaller_problem():
            warn_stale()
            return 0.0
        values = [dense_value(parameter) for parameter in self._parameters]
        changed = [not np.array_equal(*pair) for pair in zip(values, self._first, strict=True)]
        if not all(map(np.array_equal, values, self._latest)):
            self._latest, self._holds = values, not any(changed) or self._is_tighter()
        if not self._holds:
            name = self._parameters[changed.index(True)].name()
            warnings.warn(
                f"the parameter {name} has changed since tighten() and may loosen the problem, "
                "so its cuts are switched off: call tighten() again for new ones",
                FlowcutsWarning,
                stacklevel=2,
            )
        return float(self._holds)

    def _is_in_a_smaller_problem(self) -> bool:
        """Whether the problem that is being solved has the cuts, but not every constraint behind them."""
        for problem in calling_problems():
            ids = {constraint.id for constraint in problem.constraints}
            if self.cut_id in ids:
                return not self._ids <= ids
        return False

    def _is_tighter(self) -> bool:
        try:
            return is_within(_points(compiled(Twin(cp.Problem(*self._parts)).problem)), self._model)
        except (NotCompiledError, FlowcutsError, cp.error.DCPError, cp.error.ParameterError):
            return False


def _points(program: Program) -> LinearModel:
    return replace(with_short_rows_as_bounds(program.linear), row_names=())
