"""A solution of a long model whose first LP is nearly tight, by switching on many units at a time."""

from __future__ import annotations

import numpy as np

from flowcuts._feasibility import fractional
from flowcuts._solve.primal.batches import dive_in_batches, finished
from flowcuts._solve.primal.diving import result_of
from flowcuts._solve.primal.rolling import has_windows
from flowcuts._solve.primal.switches import Switches
from flowcuts._solve.state import State, Steps

NAME = "batch dive"

_REACH = 0.002  # of the LP's objective. Where rounding costs more, windows of time give better solutions
_UNPAID = 0.02  # of the LP's objective, that switching on every fractional unit may cost in charges
_LEAST_WORK = 5  # for each nonzero, as the first LP may have had a warm start


def applies(state: State) -> bool:
    """Where the fractional switches have large charges, the LP is not tight, and no dive need show that."""
    model = state.model
    if state.lp is None or not state.has_lp or model.semicontinuous.any():
        return False
    unpaid = np.abs(model.cost) * (np.ceil(state.lp.values) - state.lp.values)
    is_tight = unpaid[fractional(model, state.lp.values)].sum() <= _UNPAID * abs(state.lp.objective)
    return bool(is_tight) and has_windows(state)


def steps(state: State) -> Steps:
    """It borrows the first LP, and leaves that with the bounds and the basis that the root loop expects.

    Half a dive is worth nothing, so it is one step, which may cost as much as that LP did.
    """
    assert state.lp is not None
    lp = state.relaxation
    switches = Switches(state.model, state.model.integer)
    budget = state.budget.extra(max(state.lp.work, _LEAST_WORK * state.model.matrix.nnz))
    basis = lp.snapshot()
    point = result_of(dive_in_batches(state.lp, switches, lp, budget, _REACH * abs(state.lp.objective)))
    point = finished(point, switches, lp, budget)
    lp.restore(basis)
    state.offer(point)
    yield
