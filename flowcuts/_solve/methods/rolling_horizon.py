"""A first plan for a long model, ahead of its LP where that is slow."""

from __future__ import annotations

from flowcuts._solve.loop import until
from flowcuts._solve.methods.pipes import pipe_tree
from flowcuts._solve.methods.sizes import sizing
from flowcuts._solve.primal.reduced import reduced_of
from flowcuts._solve.primal.rolling import has_windows, roll
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import GRACE, LONG_MODEL
from flowcuts._solve.state import WAITING, State, Steps


def rolling_horizon(state: State, solvers: Solvers) -> Steps:
    while state.is_running(sizing):
        yield WAITING
    if state.values is not None or not has_windows(state):
        return
    reduced = reduced_of(state)
    if reduced.model.num_columns <= LONG_MODEL and state.first_lp(GRACE).status != "time_limit":
        return
    state.account.begin_plan()
    plan = roll(reduced, None, True, state, solvers)
    state.offer((yield from until(lambda: state.values is not None, plan)))


def before_first_lp(state: State) -> Steps:
    """That LP is one step, however long it takes. So what needs none goes before it."""
    while any(map(state.is_running, [pipe_tree, sizing, rolling_horizon])):
        yield WAITING
