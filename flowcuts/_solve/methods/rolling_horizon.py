"""A first plan for a long model, ahead of its LP, which may take minutes."""

from __future__ import annotations

import math

from flowcuts._solve.methods.pipes import pipe_tree
from flowcuts._solve.plans.reduced import reduced_of
from flowcuts._solve.plans.rolling import roll
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import LONG_MODEL, TREE_HOPE, WINDOWS
from flowcuts._solve.state import WAITING, State, Steps

SIZING = "sizing"  # that method, which imports this one


def rolling_horizon(state: State, solvers: Solvers) -> Steps:
    if state.model.num_columns <= LONG_MODEL or state.is_optimal:
        return
    reduced = reduced_of(state)
    if reduced.model.num_columns > LONG_MODEL and reduced.periods > WINDOWS:
        state.account.hope = 100 * TREE_HOPE  # it goes before the others
        state.offer(reduced.expand((yield from roll(reduced.model, reduced.period, None, state, solvers))))


def before_first_lp(state: State) -> Steps:
    """That LP is one step, however long it takes. So what needs none goes before it."""
    while state.is_running(rolling_horizon) or state.is_running(pipe_tree) or _is_busy_without_lp(state):
        yield WAITING


def _is_busy_without_lp(state: State) -> bool:
    """In a long model the hull and the sizing have LPs of their own, and then their plans are improved."""
    if state.model.num_columns <= LONG_MODEL:
        return False
    running = {name: account for name, account in state.accounts.copy().items() if account.is_running}
    has_bound = any(math.isfinite(state.accounts[name].bound) for name in ("hull", SIZING))
    is_gaining = any(account.solutions and not account.has_stalled for account in running.values())
    return "hull" in running or SIZING in running or (has_bound and is_gaining)
