"""Start from the last solve of this model: its bound if that still holds, and its solution and prices."""

from __future__ import annotations

import numpy as np

from flowcuts._solve.previous import Periods, moved_on
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.state import State, Steps
from flowcuts._tightening import is_within

NAME = "last solve"

_FREE_PERIODS = 6  # at each end of the last solution, when it is moved on in time


def applies(state: State) -> bool:
    return state.previous is not None


def steps(state: State) -> Steps:
    model = state.model
    previous = state.previous
    assert previous is not None
    then = previous.model
    state.prices = previous.prices
    has_same_goal = (then.maximize, then.offset) == (model.maximize, model.offset)
    if has_same_goal and (then.cost == model.cost).all() and is_within(model, then):
        state.raise_bound(previous.bound)
    state.offer(previous.values)
    if state.is_optimal or (periods := previous.periods or Periods.of(model)) is None:
        return
    previous.periods = periods
    shift = periods.shift(then, model)
    if previous.prices is not None:
        prices = moved_on(previous.prices, periods.of_rows, shift)
        state.prices = np.where(np.isnan(prices), previous.prices, prices)
    if previous.values is None:
        return
    period = periods.of_columns
    moved = moved_on(previous.values, np.where(model.integer, period, -1), shift)
    # The first periods meet the new opening stocks, and the last ones the new end of the horizon.
    is_free = (period < _FREE_PERIODS) | (period >= periods.count - shift - _FREE_PERIODS)
    moved[is_free & (period >= 0)] = np.nan
    state.offer(state.solvers.subproblem(with_integers_fixed(model, moved), state.budget).values)
    yield
