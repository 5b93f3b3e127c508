"""A plan that follows the relaxation: its integers are made whole one window of time after another."""

from __future__ import annotations

import math

from flowcuts._solve.methods.dive import dive
from flowcuts._solve.methods.rolling_horizon import before_first_lp
from flowcuts._solve.plans.reduced import reduced_of
from flowcuts._solve.plans.rolling import has_windows, roll
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import TREE_HOPE
from flowcuts._solve.state import WAITING, State, Steps


def relax_and_fix(state: State, solvers: Solvers) -> Steps:
    """In a short model it is only for want of any plan."""
    yield from before_first_lp(state)
    while not state.is_optimal and not has_windows(state) and state.values is None and state.is_running(dive):
        yield WAITING
    if state.is_optimal or not (has_windows(state) or state.values is None):
        return
    state.account.hope = TREE_HOPE  # its work pays only at its end
    reduced, first = reduced_of(state), state.first_lp()[1]
    if first.status != "optimal":
        return
    if reduced.periods > 1:
        future = reduced.restrict(first.values)
        state.offer(
            reduced.expand(
                (yield from roll(reduced.model, reduced.period, future, state, solvers, reduced.sizes))
            )
        )
    if state.values is None:
        state.offer(reduced.expand(solvers.subproblem(reduced.model, state.deadline, gap=math.inf).values))
