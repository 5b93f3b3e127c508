"""Improve a solution one binary at a time. A dive opens many arcs that it could have done without."""

from __future__ import annotations

import numpy as np

from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._solve.methods.dive import dive
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.primal.rolling import has_windows
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import FLIP_MISSES
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._types import Floats


def flips(state: State, solvers: Solvers) -> Steps:
    """A pass over the binaries of each new incumbent, those furthest from the relaxation first."""
    while state.is_running(root_loop) or state.is_running(dive) or state.values is None:
        yield WAITING
    if state.relaxed is None or state.is_optimal or not state.network.num_nodes or has_windows(state):
        return
    lp = solvers.relaxation(state.model)
    while True:
        yield from _pass(state.values, state.relaxed, lp, state)
        seen = state.values
        while state.values is seen:
            yield WAITING


def _pass(point: Floats, relaxed: Floats, lp: BoundedRelaxation, state: State) -> Steps:
    """An LP moves the flows. Its reduced costs bound what a flip can gain, which rules many out."""
    model, integers = state.model, np.flatnonzero(state.model.integer)
    lp.set_bounds(integers, point[integers], point[integers])
    if (best := lp.solve(state.seconds_left)).status != "optimal":
        return
    slopes, misses = state.sign * lp.reduced_costs(), 0
    binaries = integers[(model.lower[integers] == 0) & (model.upper[integers] == 1)]
    for column in binaries[np.argsort(-np.abs(point - relaxed)[binaries], kind="stable"), None]:
        now, other = point[column], 1 - point[column]
        if slopes[column] * (other - now) >= 0:
            continue
        yield None
        lp.set_bounds(column, other, other)
        solution = lp.solve(state.seconds_left)
        if solution.status == "optimal" and state.sign * solution.objective < state.sign * best.objective:
            best, slopes, misses = solution, state.sign * lp.reduced_costs(), 0
            state.offer(best.values)
        elif (misses := misses + 1) < FLIP_MISSES:
            lp.set_bounds(column, now, now)
        else:
            return
