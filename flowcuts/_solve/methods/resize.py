"""Better sizes for the incumbent. A window cannot change a size that all periods use, but an LP can."""

from __future__ import annotations

from flowcuts._solve.primal.dispatch import dispatch_by_hull, resize_incumbent
from flowcuts._solve.state import State, Steps

NAME = "resize"


def applies(state: State) -> bool:
    return len(state.structure.reduced.sizes) > 0


def steps(state: State) -> Steps:
    """Resize and dispatch in turn, for as long as the new dispatch is better."""
    while True:
        resize_incumbent(state)
        resized = state.values
        assert resized is not None
        dispatch_by_hull(state.structure.reduced.restrict(resized), state)
        if state.values is resized:
            return
        yield
