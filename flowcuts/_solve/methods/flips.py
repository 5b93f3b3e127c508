"""Improve a solution one binary at a time. A dive opens many arcs that it could have done without."""

from __future__ import annotations

import numpy as np

from flowcuts._solve.methods.dive import dive
from flowcuts._solve.plans.rolling import has_windows
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import DIVE_SHARE, FLIP_MISSES
from flowcuts._solve.state import WAITING, State, Steps


def flips(state: State, solvers: Solvers) -> Steps:
    """Each binary that is far from the relaxation is tried once, with an LP to move the flows.

    Its reduced costs bound what a flip can gain, which rules many out.
    """
    while state.is_running(dive):
        yield WAITING
    model, point, relaxed = state.model, state.values, state.relaxed
    if point is None or relaxed is None or not state.network.num_nodes or state.is_optimal:
        return
    if has_windows(state):  # where an LP for each binary is too slow
        return
    integers, relaxation = np.flatnonzero(model.integer), solvers.relaxation(model)
    relaxation.set_bounds(integers, point[integers], point[integers])
    if (best := relaxation.solve(state.seconds_left)).status != "optimal":
        return
    slopes, misses = state.sign * relaxation.reduced_costs(), 0
    disagreement = np.abs(point - relaxed) * (model.integer & (model.lower == 0) & (model.upper == 1))
    order = np.argsort(-disagreement, kind="stable")[: np.count_nonzero(disagreement > DIVE_SHARE)]
    for column in order[:, None]:
        now, other = point[column], 1 - point[column]
        if slopes[column] * (other - now) >= 0:
            continue
        yield None
        relaxation.set_bounds(column, other, other)
        solution = relaxation.solve(state.seconds_left)
        if solution.status == "optimal" and state.sign * solution.objective < state.sign * best.objective:
            best, slopes, misses = solution, state.sign * relaxation.reduced_costs(), 0
            state.offer(best.values)
        elif (misses := misses + 1) < FLIP_MISSES:
            relaxation.set_bounds(column, now, now)
        else:
            return
