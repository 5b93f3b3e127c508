"""Fixed-charge transport: the pattern bound and its solutions, with no LP of the model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._decomposition.transport import TransportSearch, find_transport
from flowcuts._solve.state import State, Steps

NAME = "transport"

_SHARE_WITH_SIDE_ROWS = 0.6  # of the budget; the rest is for a solution that keeps them
_ARCS_PER_NODE = 3  # that such a solution may use


def applies(state: State) -> bool:
    return state.is_whole and state.options.has_whole_methods


def steps(state: State) -> Steps:
    transport = find_transport(state.model, state.budget)
    if isinstance(transport, str):
        return
    share = _SHARE_WITH_SIDE_ROWS if transport.side_rows else 1.0
    search = TransportSearch(transport, state.budget.part(share * state.budget.work_left), state.options.seed)
    offered = None
    for _ in search.steps():
        if search.flow is not None and search.flow is not offered:
            offered = search.flow
            state.offer(transport.values_of(offered))
        state.raise_bound(transport.dual_bound(search.bound))
        yield
        if state.is_optimal:
            return
    if search.flow is not None and state.is_beaten_by(
        state.model.objective(transport.values_of(search.flow))
    ):
        _solve_on_best_arcs(state, search)


def _solve_on_best_arcs(state: State, search: TransportSearch) -> None:
    """The search ignores side rows. A small MIP keeps them, on the arcs that the patterns use most."""
    transport = search.transport
    assert search.flow is not None
    is_closed = search.flow == 0
    is_closed[np.argsort(-search.usage, kind="stable")[: _ARCS_PER_NODE * len(transport.least)]] = False
    upper = state.model.upper.copy()
    upper[transport.switches_of(is_closed)] = 0.0
    state.offer(state.solvers.subproblem(replace(state.model, upper=upper), state.budget).values)
