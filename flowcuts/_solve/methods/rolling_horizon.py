"""A first solution for a long model, one window of time after another, with no LP of the whole."""

from __future__ import annotations

from flowcuts._solve.primal.rolling import has_windows, roll
from flowcuts._solve.settings import LONG_MODEL
from flowcuts._solve.state import State, Steps

NAME = "rolling horizon"


def applies(state: State) -> bool:
    """It goes ahead of an LP that will be slow. Otherwise the LP guides a better solution, if it can."""
    if state.values is not None or NAME in state.accounts or not has_windows(state):
        return False
    return state.lp is not None or state.structure.reduced.model.num_columns > LONG_MODEL


def steps(state: State) -> Steps:
    state.offer((yield from roll(None, state)))
