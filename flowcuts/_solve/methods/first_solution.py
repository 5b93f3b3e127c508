"""Any solution at all, by a short search of the whole model, where every other heuristic has failed."""

from __future__ import annotations

import math

from flowcuts._solve.state import State, Steps

NAME = "first solution"


def applies(state: State) -> bool:
    """A solver that shows its solutions as it finds them would only do the same."""
    return state.values is None and state.has_lp and not state.solvers.traits.exchanges_solutions


def steps(state: State) -> Steps:
    reduced = state.structure.reduced
    found = state.solvers.subproblem(reduced.model, state.budget, gap=math.inf)
    state.offer(reduced.expand(found.values))
    yield
