"""Solutions of a model with sizes: fix the sizes, and dispatch the units."""

from __future__ import annotations

from dataclasses import replace

from flowcuts._hull import hull_of, obstacle
from flowcuts._solve.primal.rolling import roll
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats


def dispatch(relaxed: Floats, state: State, is_quick: bool) -> Steps:
    """Offer a solution with the sizes of this point of the reduced model's LP: by the hull, or by windows."""
    has_sizes = len(state.structure.reduced.sizes) > 0
    if not (has_sizes and dispatch_by_hull(relaxed, state)):
        state.offer((yield from roll(relaxed, state, is_quick)))


def dispatch_by_hull(point: Floats, state: State) -> bool:
    """Whether the hull program takes the model once its sizes are fixed. Its solution is then offered."""
    reduced = state.structure.reduced
    if not state.options.has_hull or state.structure.suits_hull_when_sized is False:
        return False
    lower = reduced.model.lower.copy()
    upper = reduced.model.upper.copy()
    lower[reduced.sizes] = upper[reduced.sizes] = point[reduced.sizes]
    model = replace(reduced.model, lower=lower, upper=upper)
    solution = None if obstacle(model, state.budget) else hull_of(model, state.budget).values
    state.structure.suits_hull_when_sized = solution is not None
    state.offer(reduced.expand(solution))
    return solution is not None
