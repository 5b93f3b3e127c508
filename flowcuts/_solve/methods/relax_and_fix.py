"""A solution that follows the relaxation: its integers are made whole one window of time after another."""

from __future__ import annotations

from flowcuts._solve.primal.dispatch import dispatch
from flowcuts._solve.primal.rolling import has_windows
from flowcuts._solve.state import State, Steps

NAME = "relax and fix"


def applies(state: State) -> bool:
    """In a short model a dive does as well, so there it is only for want of any solution."""
    if not state.has_lp or state.is_left_to_prove:
        return False
    return (state.values is None or has_windows(state)) and state.structure.reduced.periods > 1


def steps(state: State) -> Steps:
    assert state.lp is not None
    yield from dispatch(state.structure.reduced.restrict(state.lp.values), state, is_quick=False)
