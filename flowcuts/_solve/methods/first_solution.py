"""Any solution at all, by a short search of the whole model, where every other heuristic has failed."""

from __future__ import annotations

import math
from dataclasses import replace

from flowcuts._solve.state import State, Steps

NAME = "first solution"


def applies(state: State) -> bool:
    return state.values is None and state.has_lp


def steps(state: State) -> Steps:
    """A solver that shows its solutions will search with the objective anyway, so this search has none."""
    reduced = state.structure.reduced
    model = reduced.model
    if state.solvers.traits.exchanges_solutions:
        model = replace(model, cost=0 * model.cost)
    found = state.solvers.subproblem(model, state.budget, gap=math.inf)
    state.offer(reduced.expand(found.values))
    yield
