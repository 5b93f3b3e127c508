"""The commodity bound and its cuts, with no LP of the whole model."""

from __future__ import annotations

import math

from flowcuts._decomposition.commodities import commodity_bound
from flowcuts._gap import NARROW_GAP
from flowcuts._solve.state import State, Steps

NAME = "commodity bound"

_PASSES = 100  # of a step
_TRIAL = 3  # steps before the ascent is judged, as its first ones may gain nothing
_REACH = 4  # it may yet gain this many times what its last `_TRIAL` steps did
_WORTH = 0.01  # of the gap
_NO_LIMIT = 1e20  # solvers take this for infinite


def applies(state: State) -> bool:
    """Streets have their directed cuts, and a site has its priced hull. Both are stronger and quicker."""
    if not (state.options.has_whole_methods and state.is_whole) or state.relative_gap <= NARROW_GAP:
        return False
    return not (state.structure.has_streets or state.structure.is_site)


def steps(state: State) -> Steps:
    bound = commodity_bound(state.model, state.budget)
    if isinstance(bound, str):
        return
    rival = state.lower
    values = [bound.ascend(state.budget, 0)]
    while not (bound.has_converged or state.budget.is_spent) and _may_pay(values, rival, state.upper):
        values.append(bound.ascend(state.budget, _PASSES, state.upper))
        if bound.value >= _NO_LIMIT:
            return  # the prices of an infeasible model grow without end, and the LP will say so
        if math.isfinite(bound.value):
            state.raise_bound(state.sign * bound.value)
        if state.is_optimal:
            break
        # The last step must go on to the cuts, so it yields only while it is sure to be resumed.
        if not state.budget.is_spent:
            yield
    if max(rival, values[0]) < bound.value < math.inf:
        state.commodities = bound
        state.guide = bound.averages()
        state.offer_cuts(bound.cuts())


def _may_pay(values: list[float], rival: float, objective: float) -> bool:
    """Whether the ascent may overtake the other methods' bound, and close a fair share of the gap."""
    if len(values) <= _TRIAL:
        return True
    if math.isinf(values[-1]):
        return False
    prospect = _REACH * (values[-1] - values[-1 - _TRIAL])
    wanted = _WORTH * (objective - values[-1]) if math.isfinite(objective) else 0.0
    return prospect > max(wanted, rival - values[-1])
