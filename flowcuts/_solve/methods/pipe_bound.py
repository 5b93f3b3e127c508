"""A bound for a pipe network with no LP of the whole model: dual ascent, then the Steiner relaxation."""

from __future__ import annotations

import math

from flowcuts._pipes.bound import dual_bound, opening_of, summed_cut
from flowcuts._pipes.plans import Trees
from flowcuts._pipes.prices import prices_of
from flowcuts._pipes.rounds import rounds
from flowcuts._pipes.steiner import Steiner
from flowcuts._solve.primal.trees import ASCENT_WORK, offer_and_improve, pipe_graph
from flowcuts._solve.state import State, Steps
from flowcuts.cuts import Cuts

NAME = "pipe bound"

_TREE_SHARE = 0.25  # of the budget, kept for a tree along the relaxation's last point


def applies(state: State) -> bool:
    return state.options.max_rounds != 0 and NAME not in state.accounts and pipe_graph(state) is not None


def steps(state: State) -> Steps:
    graph = pipe_graph(state)
    assert graph is not None
    prices = prices_of(graph, is_safe=True)
    cuts, bound = opening_of(graph, prices)
    state.budget.charge(2 * ASCENT_WORK * len(graph.edges))
    if not (len(cuts) and math.isfinite(bound)):
        return
    if state.options.is_frugal and state.sign * bound < _bound_with_side_rows(state):
        return
    state.raise_bound(bound)
    state.offer_cuts(cuts)
    yield
    guide = None
    budget = state.budget.part((1 - _TREE_SHARE) * state.budget.work_left)
    for charges, is_open in rounds(Steiner(graph, prices), state.solvers.relaxation, budget):
        guide = is_open
        bound = dual_bound(graph, prices, charges)
        if state.sign * bound > state.account.bound:
            state.raise_bound(bound)
            state.offer_cuts(Cuts.join([cuts, summed_cut(graph, charges)]))
        yield
    if guide is not None and not state.is_optimal:
        trees = Trees(graph, prices_of(graph), state.random, state.budget)
        yield from trees.build(guide)
        yield from offer_and_improve(state, graph, trees)


def _bound_with_side_rows(state: State) -> float:
    """Where it beats the ascent, most of the cost comes from rows that the Steiner relaxation lacks too."""
    return max(state.lp_bound, -math.inf if state.commodities is None else state.commodities.value)
