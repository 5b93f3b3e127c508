"""HiGHS's presolve of a MIP. Unlike ours it probes and reads the objective, so it may lose solutions."""

from __future__ import annotations

import highspy
import numpy as np

from flowcuts._budget import Budget
from flowcuts._solve.protocols import Shrunk, SolverError
from flowcuts._structure.scale import cost_scale
from flowcuts._types import Floats
from flowcuts.model import LinearModel

from .. import highs_api
from ..standard_form import StandardForm
from .runs import Runs
from .start import matrix_of


def shrink(model: LinearModel, budget: Budget, runs: Runs) -> Shrunk:
    """`model` minimises, and has no semi-continuous column. If nothing is gained, it stays as it is."""
    scale = cost_scale(model)
    form = StandardForm(model, scale)
    unchanged = Shrunk(model, lambda values: values)
    try:
        highs = highs_api.loaded(form.milp, {})
    except SolverError:
        return unchanged
    if not runs.presolve(highs, budget):
        return unchanged
    lp = highs.getPresolvedLp()
    is_integer = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    smaller = LinearModel(
        matrix_of(lp),
        np.array(lp.row_lower_),
        np.array(lp.row_upper_),
        np.array(lp.col_lower_),
        np.array(lp.col_upper_),
        np.array(is_integer or False),
        np.array(lp.col_cost_) / scale,
        lp.offset_ / scale,
    )

    def expand(values: Floats) -> Floats | None:
        solution = highspy.HighsSolution()
        solution.col_value = values.tolist()
        solution.value_valid = True
        if highs.postsolve(solution) == highspy.HighsStatus.kError:
            return None
        return form.back(np.array(highs.getSolution().col_value))

    return Shrunk(smaller, expand)
