"""Quantities that are declared whole but run to hundreds. They slow a solver, and change the optimum little.

With them continuous the model is a relaxation: its cuts and bounds hold, and its solutions need only be
rounded. The pipeline runs on that relaxation, and this method does the rounding.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._gap import relative_gap
from flowcuts._solve.primal.diving import dive_from
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import SAME
from flowcuts._solve.state import State, Steps
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools
from flowcuts.model import LinearModel

NAME = "whole quantities"

_LARGE_QUANTITY = 100  # rounding one of this size changes it by under a percent


def large_quantities(model: LinearModel) -> Bools | None:
    """The integers of wide range, if they are not all, and their equations call for hundreds."""
    is_wide = model.integer & ~model.semicontinuous & (model.upper - model.lower > _LARGE_QUANTITY)
    if not is_wide.any() or not (model.integer & ~is_wide).any():
        return None
    matrix = model.matrix
    rows = entry_rows(matrix)
    is_demand = (model.row_lower == model.row_upper) & (model.row_lower != 0)
    entries = is_wide[matrix.indices] & is_demand[rows]
    sizes = np.abs(model.row_lower[rows[entries]] / matrix.data[entries])
    return is_wide if len(sizes) and np.median(sizes) >= _LARGE_QUANTITY else None


def relaxed_state(state: State) -> State | None:
    """A state for the model with its large quantities continuous, if it has any."""
    quantities = large_quantities(state.model)
    if quantities is None:
        return None
    relaxed = state.relaxed_to(replace(state.model, integer=state.model.integer & ~quantities))
    with relaxed.acting("start", state.limit.part()):
        relaxed.offer(state.values)
    return relaxed


def applies(state: State) -> bool:
    return state.to_round is not None and state.is_beaten_by(state.model.objective(state.to_round), SAME)


def steps(state: State) -> Steps:
    """By a dive, and by a subproblem if that loses more than a tenth of the gap that is left."""
    assert state.to_round is not None
    quantities = large_quantities(state.model)
    assert quantities is not None
    model = with_integers_fixed(state.model, np.where(quantities, np.nan, state.to_round))
    lp = state.solvers.relaxation(model)
    root = lp.solve(state.budget)
    if root.status != "optimal":
        return
    found = yield from dive_from(root.values, model, lp, state.budget, is_up=False)
    state.offer(found)
    allowed_loss = max(relative_gap(root.objective, state.bound) / 10, state.gap / 2)
    if found is None or relative_gap(model.objective(found), root.objective) > allowed_loss:
        state.offer(state.solvers.subproblem(model, state.budget, found, allowed_loss).values)
    yield
