"""Solutions of a production plan on several levels: anneal the set-ups, and let an LP find the flows."""

from __future__ import annotations

import numpy as np

from flowcuts._decomposition.levels import Annealing, plant_of
from flowcuts._solve.state import State, Steps

NAME = "annealing"

_READING_WORK = 5.0  # for each node of the plant
_FIRST_WORK = 150.0  # for each set-up
_TRIAL_SHARE = 0.06  # of the budget, at most, for each of the first two runs
_GROWTH = 4  # of the work, from one run to the next
_LP_SHARE = 0.1  # of the budget, kept for the last LP
_WORTH = 0.05  # of the gap: a run that gains less has failed
_WIDE_GAP = 0.02  # with a wider one, it takes two failures in a row to end
_OPEN = 0.15  # an averaged set-up above this starts open


def applies(state: State) -> bool:
    return state.commodities is not None


def steps(state: State) -> Steps:
    bound = state.commodities
    assert bound is not None
    plant = plant_of(bound.form, bound.row_prices)
    if plant is None:
        return
    budget = state.budget
    budget.charge(_READING_WORK * len(plant.nodes))
    annealing = Annealing(bound.form, plant, bound.row_prices, state.random)
    start = np.where(bound.averages() > _OPEN, 1.0, 0.0)
    work = min(_FIRST_WORK * len(annealing.switches), _TRIAL_SHARE * budget.work_left)
    # Two short runs show whether the bound's prices are a good guide here.
    plain = yield from annealing.run(start, work, False, budget)
    guided = yield from annealing.run(start, work, True, budget)
    is_guided = guided[0] < plain[0]
    _, point = guided if is_guided else plain
    state.offer(point)
    failures = 0
    while state.values is not None and failures <= (state.relative_gap > _WIDE_GAP):
        before = state.upper
        left = (1 - _LP_SHARE) * budget.work_left
        if left < work:
            return
        work = _GROWTH * work if left > 2 * _GROWTH * work else left
        _, point = yield from annealing.run(point, work, is_guided, budget)
        state.offer(point)
        failures = 0 if before - state.upper > _WORTH * (before - state.lower) else failures + 1
