"""Start from the last solve of this model: its bound if that still holds, and its plan and prices."""

from __future__ import annotations

import numpy as np

from flowcuts._solve.previous import Periods, moved_on
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import FREE_PERIODS
from flowcuts._solve.state import State, Steps
from flowcuts._tightening import is_within


def last_solve(state: State, solvers: Solvers) -> Steps:
    model, previous = state.model, state.previous
    if previous is None:
        return
    then, state.prices = previous.model, previous.prices
    has_same_goal = (then.maximize, then.offset) == (model.maximize, model.offset)
    if has_same_goal and (then.cost == model.cost).all() and is_within(model, then):
        state.raise_bound(previous.bound)
    state.offer(previous.values)
    if state.is_optimal or (periods := previous.periods or Periods.of(model)) is None:
        return
    previous.periods, shift = periods, periods.shift(then, model)
    if previous.prices is not None:
        prices = moved_on(previous.prices, periods.of_rows, shift)
        state.prices = np.where(np.isnan(prices), previous.prices, prices)
    if previous.values is None:
        return
    plan = moved_on(previous.values, np.where(model.integer, periods.of_columns, -1), shift)
    # The first periods meet the new opening stocks, and the last ones the new end of the horizon.
    is_free = (periods.of_columns < FREE_PERIODS) | (
        periods.of_columns >= periods.count - shift - FREE_PERIODS
    )
    plan[is_free & (periods.of_columns >= 0)] = np.nan
    state.offer(solvers.subproblem(with_integers_fixed(model, plan), state.deadline).values)
    yield None
