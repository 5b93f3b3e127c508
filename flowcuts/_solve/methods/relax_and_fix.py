"""A plan that follows the relaxation: its integers are made whole one window of time after another."""

from __future__ import annotations

import math

from flowcuts._solve.methods.dive import dive
from flowcuts._solve.methods.rolling_horizon import before_first_lp
from flowcuts._solve.methods.sizes import dispatch
from flowcuts._solve.primal.reduced import reduced_of
from flowcuts._solve.primal.rolling import has_windows
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.state import WAITING, State, Steps


def relax_and_fix(state: State, solvers: Solvers) -> Steps:
    """In a short model this is only for want of any plan."""
    yield from before_first_lp(state)
    while state.planners:
        yield WAITING
    has_plan = state.values is not None and not has_windows(state)
    if state.is_optimal or has_plan or (first := state.first_lp()).status != "optimal":
        return
    state.account.begin_plan()
    if (reduced := reduced_of(state)).periods > 1:
        yield from dispatch(reduced.restrict(first.values), state, solvers)
    state.account.is_planning = False
    if solvers.traits.exchanges_solutions and not state.is_apart_from_solver:
        return  # the search below is one long step, and the solver's own root does the same on this core
    while state.values is None and state.is_running(dive):  # its second try, with the cuts
        yield WAITING
    if state.values is None:
        state.offer(reduced.expand(solvers.subproblem(reduced.model, state.deadline, gap=math.inf).values))
