"""One store, solved exactly by the dynamic program."""

from __future__ import annotations

from flowcuts._hull import hull_of, obstacle
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.state import State, Steps


def hull(state: State, solvers: Solvers) -> Steps:
    model = state.model
    if not state.options.has_hull or obstacle(model):
        return
    found = hull_of(model, state.deadline)
    state.offer(found.plan if found.values is None else found.values)
    state.raise_bound(found.bound if found.values is None else model.objective(found.values))
    yield None  # a solve that this has settled needs no cut
    state.offer_cuts(found.cuts_by(state.deadline))
