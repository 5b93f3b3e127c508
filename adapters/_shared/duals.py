"""Prices for a mixed-integer model: the duals of its LP with the integers fixed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import highspy
import numpy as np

from flowcuts._feasibility import cleaned, infeasibility
from flowcuts._solve.protocols import SolverError
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .._solvers import highs_api
from .._solvers.standard_form import StandardForm


@dataclass(frozen=True)
class Duals:
    """Each is the change in the objective, in the model's own sense, for a unit more of the limit."""

    rows: Floats
    columns: Floats
    values: Floats | None  # the LP's optimum; None if it fails the test for a solution


def fixed_lp(model: LinearModel, values: Floats | None, seconds: float, tolerance: float) -> Duals | None:
    """None if it has no optimum in that time. An LP needs no `values`."""
    lp = model if values is None else _fixed(model, values)
    if not lp.num_columns:
        is_feasible = not infeasibility(lp, np.zeros(0), tolerance)
        return Duals(np.zeros(lp.num_rows), np.zeros(0), np.zeros(0)) if is_feasible else None
    # A solution is held to `tolerance`, so the LP around it may have no point within HiGHS's stricter one.
    for options in ({}, {"primal_feasibility_tolerance": tolerance, "presolve": "off"}):
        try:
            highs = highs_api.loaded(StandardForm(lp).milp, options | {"time_limit": float(seconds)})
        except SolverError:
            return None
        highs_api.run(highs)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            found = highs.getSolution()
            point = cleaned(lp, np.array(found.col_value))
            accepted = None if infeasibility(lp, point, tolerance) else point
            return Duals(np.array(found.row_dual) + 0.0, np.array(found.col_dual) + 0.0, accepted)
        if values is None or highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            break
    return None


def _fixed(model: LinearModel, values: Floats) -> LinearModel:
    """A semi-continuous column stays off, or on."""
    is_fixed = model.integer | (model.semicontinuous & (values == 0))
    lower, upper = np.where(is_fixed, values, [model.lower, model.upper])
    none = np.zeros(model.num_columns, bool)
    return replace(model, lower=lower, upper=upper, integer=none, semicontinuous=none)
