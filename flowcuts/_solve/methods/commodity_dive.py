"""Solutions from the commodity bound's averaged switches: round them, dive, and search where they differ."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._decomposition.commodities.diving import LEAST_PASSES, STAGES, dive, is_undecided
from flowcuts._feasibility import TOLERANCE, infeasibility
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.state import State, Steps
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel

NAME = "commodity dive"

_THRESHOLDS = (0.5, 0.3, 0.1, 0.02)  # an average above it opens the switch
_GOOD_GAP = 0.1
_DIVE_SHARE = 0.5  # of the budget
_SEARCH_WORK = 1.0 * SECOND
_MOST_FREE = 200  # switches; a short search gets nowhere with more
_CLOSING_ROUNDS = 20


def applies(state: State) -> bool:
    """On cycles the LPs are slow, so there it is only for a first good solution."""
    bound = state.commodities
    if bound is None:
        return False
    return not (bound.form.network.is_cyclic.any() and state.relative_gap < _GOOD_GAP)


def steps(state: State) -> Steps:
    bound = state.commodities
    assert bound is not None
    switches = bound.switches
    root = bound.averages()
    if state.values is None:
        yield from _round(root, switches, state)
    last = root
    budget = state.budget.part(_DIVE_SHARE * state.budget.work_left)
    if STAGES * LEAST_PASSES * bound.work_for_a_pass < budget.work_left:
        for last in dive(bound, budget, state.upper):  # noqa: B007
            yield
    if last is not root:
        yield from _round(last, switches, state)
    _search_between(root, last, switches, state)


def _round(averages: Floats, switches: Ints, state: State) -> Steps:
    """Open ever more switches, with an LP for the flows, until a solution is worse than the one before."""
    model = state.model
    point = np.full(model.num_columns, np.nan)
    least = np.inf
    for threshold in _THRESHOLDS:
        opened = np.clip(np.ceil(averages - threshold), model.lower, model.upper)[switches] + 0.0
        if np.array_equal(opened, point[switches]):
            continue
        point[switches] = opened
        budget = state.budget.part(state.budget.work_left / 2)
        found = state.solvers.subproblem(with_integers_fixed(model, point), budget, gap=np.inf).values
        if found is not None:
            found = _without_idle(found, switches, model)
            state.offer(found)
            if state.sign * model.objective(found) >= least:
                return
            least = state.sign * model.objective(found)
        yield


def _without_idle(values: Floats, switches: Ints, model: LinearModel) -> Floats:
    """The solution with those switches closed that cost something and that no row needs."""
    matrix = model.matrix
    rows = entry_rows(matrix)
    may_close = np.zeros(model.num_columns, bool)
    may_close[switches] = (-model.cost if model.maximize else model.cost)[switches] > 0
    for _ in range(_CLOSING_ROUNDS):
        without = (matrix @ values)[rows] - matrix.data
        breaks = (without > model.row_upper[rows] + TOLERANCE) | (without < model.row_lower[rows] - TOLERANCE)
        is_idle = may_close & (values > model.lower + 0.5)
        is_idle[matrix.indices[breaks]] = False
        if not is_idle.any() or infeasibility(model, values - is_idle):
            break
        values = values - is_idle
    return values


def _search_between(root: Floats, last: Floats, switches: Ints, state: State) -> None:
    """A small MIP, with the switches fixed on which the root, the dive and the incumbent agree."""
    model = state.model
    point = np.full(model.num_columns, np.nan)
    agreed = np.round(root)
    is_settled = ~is_undecided(root) & (np.round(last) == agreed)
    if state.values is not None:
        is_settled &= state.values == agreed
    if (~is_settled[switches]).sum() > _MOST_FREE:
        return
    point[switches] = np.where(is_settled, agreed, np.nan)[switches]
    rest = replace(with_integers_fixed(model, point), integer=model.integer)
    state.offer(
        state.solvers.subproblem(rest, state.budget.part(_SEARCH_WORK), state.values, state.gap).values
    )
