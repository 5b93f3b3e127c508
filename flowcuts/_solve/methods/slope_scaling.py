"""Dynamic slope scaling (Kim and Pardalos): gather the flow on few arcs, and dive from there.

An LP pays a tenth of the fixed charge for an arc that it uses by a tenth. So that charge is taken ten times
and the LP solved again, until the same arcs stay in use.
"""

from __future__ import annotations

import numpy as np

from flowcuts._feasibility import TOLERANCE
from flowcuts._solve.primal.diving import dive_from
from flowcuts._solve.settings import LONG_MODEL
from flowcuts._solve.state import State, Steps
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats, Ints

NAME = "slope scaling"

_ROUNDS = 8
_UNPAID = 0.09  # of the LP's objective


def applies(state: State) -> bool:
    """Where the LP leaves a fair share of its own objective unpaid in that way."""
    if not state.has_lp or state.is_left_to_prove or state.model.num_columns > LONG_MODEL:
        return False
    assert state.lp is not None
    arcs, charges = _charged_arcs(state)
    is_open = state.structure.reduced.restrict(state.lp.values)[arcs]
    unpaid = charges @ (np.ceil(is_open - TOLERANCE) - is_open)
    return bool(unpaid > _UNPAID * abs(state.lp.objective))


def steps(state: State) -> Steps:
    assert state.lp is not None
    reduced = state.structure.reduced
    model = reduced.model
    values = reduced.restrict(state.lp.values)
    arcs, charges = _charged_arcs(state)
    lp = state.solvers.relaxation(model)
    costs = model.cost[arcs]
    used = arcs[:0]
    for round_ in range(_ROUNDS):
        before = used
        used = np.flatnonzero(values[arcs] > TOLERANCE)
        if np.array_equal(before, used):
            break
        shares = np.maximum(values[arcs[used]], TOLERANCE**0.5)
        costs[used] = model.cost[arcs[used]] + charges[used] * (1 / shares - 1)
        lp.set_costs(arcs, costs)
        solution = lp.solve(state.budget)
        if solution.status != "optimal":
            return
        values = solution.values
        rounded_up = np.where(model.integer, np.ceil(values - TOLERANCE), values)
        if round_ and not state.is_beaten_by(reduced.sign * model.objective(rounded_up)):
            return  # the first rounds gain the most
        yield
    state.offer(reduced.expand((yield from dive_from(values, model, lp, state.budget))))


def _charged_arcs(state: State) -> tuple[Ints, Floats]:
    """The reduced model's binaries that have a charge, and those charges.

    A charge is a cost, and what the column takes from its rows at their prices: a set-up time counts too.
    """
    assert state.lp is not None
    model = state.model
    matrix = model.matrix
    prices = np.zeros(model.num_rows) if state.lp.duals is None else state.sign * state.lp.duals
    taken = np.maximum(-prices[entry_rows(matrix)] * matrix.data, 0)
    reduced = state.structure.reduced
    from_rows = np.bincount(matrix.indices, taken, model.num_columns).astype(np.float64)
    charges = reduced.restrict(np.maximum(state.sign * model.cost, 0) + from_rows)
    is_binary = reduced.model.integer & (reduced.model.lower == 0) & (reduced.model.upper == 1)
    arcs = np.flatnonzero(is_binary & (charges > 0))
    return arcs, charges[arcs]
