"""The relaxation without cuts, solved once for all the methods that follow."""

from __future__ import annotations

from flowcuts._solve.state import State, Steps

NAME = "first LP"


def applies(state: State) -> bool:
    return state.lp is None


def steps(state: State) -> Steps:
    state.lp = state.relaxation.solve(state.budget)
    if state.has_lp:
        state.raise_bound(state.lp.objective)
        if state.guide is None:
            state.guide = state.lp.values
    yield
