"""The dynamic program over a store's level. For a model with one store it finds the optimum."""

from __future__ import annotations

from flowcuts._hull import hull_of, obstacle
from flowcuts._solve.state import State, Steps

NAME = "hull"


def applies(state: State) -> bool:
    return state.options.has_hull and state.is_whole and not obstacle(state.model, state.structure.budget)


def steps(state: State) -> Steps:
    model = state.model
    found = hull_of(model, state.budget)
    state.offer(found.plan)
    state.raise_bound(found.bound if found.values is None else model.objective(found.values))
    if state.needs_cuts or not state.is_optimal:
        state.offer_cuts(found.cuts_within(state.budget.extra()), found.bound)
    yield
