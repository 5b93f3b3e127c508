"""Improve a solution one binary at a time. A dive opens many arcs that it could have done without.

An LP moves the flows. Its reduced costs bound what a flip can gain, which rules many out.
"""

from __future__ import annotations

import numpy as np

from flowcuts._solve.primal.rolling import has_windows
from flowcuts._solve.state import State, Steps

NAME = "flips"

_MOST_MISSES = 50  # in a row


def applies(state: State) -> bool:
    return state.guide is not None and state.network.num_nodes > 0 and not has_windows(state)


def steps(state: State) -> Steps:
    """One pass over the incumbent's binaries, those furthest from the relaxation first."""
    model = state.model
    point = state.values
    assert point is not None
    assert state.guide is not None
    integers = np.flatnonzero(model.integer)
    lp = state.solvers.relaxation(model)
    lp.set_bounds(integers, point[integers], point[integers])
    best = lp.solve(state.budget)
    if best.status != "optimal":
        return
    slopes = state.sign * lp.reduced_costs()
    binaries = integers[(model.lower[integers] == 0) & (model.upper[integers] == 1)]
    distances = np.abs(point - state.guide)[binaries]
    misses = 0
    for column in binaries[np.argsort(-distances, kind="stable"), None]:
        now = point[column]
        other = 1 - now
        if slopes[column] * (other - now) >= 0:
            continue
        yield
        lp.set_bounds(column, other, other)
        solution = lp.solve(state.budget)
        if solution.status == "optimal" and state.sign * solution.objective < state.sign * best.objective:
            best = solution
            slopes = state.sign * lp.reduced_costs()
            misses = 0
            state.offer(best.values)
            continue
        misses += 1
        if misses == _MOST_MISSES:
            return
        lp.set_bounds(column, now, now)
