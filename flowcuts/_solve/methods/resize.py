"""Better sizes for the incumbent. A window cannot change a size that all periods use, but an LP can."""

from __future__ import annotations

import numpy as np

from flowcuts._solve.primal.dispatch import dispatch_by_hull
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.state import State, Steps

NAME = "resize"


def applies(state: State) -> bool:
    return len(state.structure.reduced.sizes) > 0


def steps(state: State) -> Steps:
    """Resize and dispatch in turn, for as long as the new dispatch is better."""
    while True:
        _resize_incumbent(state)
        resized = state.values
        assert resized is not None
        dispatch_by_hull(state.structure.reduced.restrict(resized), state)
        if state.values is resized:
            return
        yield


def _resize_incumbent(state: State) -> None:
    assert state.values is not None
    reduced = state.structure.reduced
    fixed = with_integers_fixed(reduced.model, np.round(reduced.restrict(state.values)))
    solution = state.solvers.relaxation(fixed).solve(state.budget)
    if solution.status == "optimal":
        state.offer(reduced.expand(solution.values))
