"""Dynamic slope scaling (Kim and Pardalos): gather the flow on few arcs, and dive from there.

An LP pays a tenth of the fixed charge for an arc that it uses by a tenth. So that charge is taken ten times
and the LP solved again, until the same arcs stay in use.
"""

from __future__ import annotations

import numpy as np

from flowcuts._feasibility import TOLERANCE
from flowcuts._solve.methods.rolling_horizon import before_first_lp
from flowcuts._solve.primal.diving import dive_from
from flowcuts._solve.primal.reduced import reduced_of
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import DIVE_SHARE, LEADER_PRIOR, LONG_MODEL, SLOPE_ROUNDS
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats
from flowcuts.model import LinearModel


def slope_scaling(state: State, solvers: Solvers) -> Steps:
    """It applies where the LP leaves a fair share of its own objective unpaid in that way."""
    yield from before_first_lp(state)
    while state.planners:
        yield WAITING
    if state.is_optimal or state.model.num_columns > LONG_MODEL:
        return
    if (first := state.first_lp()).status != "optimal":
        return
    reduced = reduced_of(state)
    model, values = reduced.model, reduced.restrict(first.values)
    charges = reduced.restrict(_charges(state.model, state.sign, first.duals))
    arcs = np.flatnonzero(model.integer & (model.lower == 0) & (model.upper == 1) & (charges > 0))
    unpaid = charges[arcs] @ (np.ceil(values[arcs] - TOLERANCE) - values[arcs])
    if unpaid <= DIVE_SHARE**2 * abs(first.objective):
        return
    state.account.begin_plan()
    lp, costs, used = solvers.relaxation(model), model.cost[arcs], arcs[:0]
    for round_ in range(SLOPE_ROUNDS):
        before, used = used, np.flatnonzero(values[arcs] > TOLERANCE)
        if np.array_equal(before, used):
            break
        shares = np.maximum(values[arcs[used]], TOLERANCE**0.5)
        costs[used] = model.cost[arcs[used]] + charges[arcs[used]] * (1 / shares - 1)
        lp.set_costs(arcs, costs)
        if (solution := lp.solve(state.seconds_left)).status != "optimal":
            return
        values = solution.values
        rounded_up = reduced.sign * model.objective(
            np.where(model.integer, np.ceil(values - TOLERANCE), values)
        )
        if state.is_beaten_by(rounded_up):
            state.account.prior = LEADER_PRIOR
        elif round_:  # the first rounds gain the most
            return
        yield None
    state.offer(reduced.expand((yield from dive_from(values, model, lp, state))))


def _charges(model: LinearModel, sign: int, duals: Floats | None) -> Floats:
    """Each column's cost, and what it takes from its rows at their prices: a set-up time is a charge too."""
    matrix, prices = model.matrix, np.zeros(model.num_rows) if duals is None else sign * duals
    taken = np.maximum(-prices[entry_rows(matrix)] * matrix.data, 0)
    return np.maximum(sign * model.cost, 0) + np.bincount(matrix.indices, taken, model.num_columns)
