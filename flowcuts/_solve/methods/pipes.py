"""Pipe networks: a bound and a first plan from the graph, with no LP of the whole model."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._feasibility import is_integral
from flowcuts._pipes.ascent import ascend
from flowcuts._pipes.bound import dual_bound, opening_of, summed_cut
from flowcuts._pipes.graph import Graph, graph_of, has_routes
from flowcuts._pipes.plans import Trees
from flowcuts._pipes.prices import Prices, has_priced_routes, prices_of
from flowcuts._pipes.rounds import rounds
from flowcuts._pipes.steiner import Steiner
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import GRACE, WORTH_A_SWEEP
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats
from flowcuts.cuts import Cuts
from flowcuts.separators import DirectedCut


def pipe_bound(state: State, solvers: Solvers) -> Steps:
    """Dual ascent, then the Steiner relaxation, and at its end a tree along that relaxation's point."""
    if state.options.max_rounds == 0 or not (found := _priced_graph(state, is_safe=True)):
        return
    cuts, bound = opening_of(*found)
    if not (len(cuts) and np.isfinite(bound)):
        return
    state.raise_bound(bound)
    state.offer_cuts(cuts)
    yield None
    graph, guide = found[0], None
    for charges, is_open in rounds(
        Steiner(*found), solvers.relaxation, lambda: state.options.time_limit - state.seconds
    ):
        guide = is_open
        if state.sign * (bound := dual_bound(*found, charges)) > state.account.bound:
            state.raise_bound(bound)
            state.offer_cuts(Cuts.join([cuts, summed_cut(graph, charges)]))
        yield None
    if guide is not None and not state.is_optimal:
        trees = Trees(graph, prices_of(graph))
        yield from trees.build(guide)
        yield from _improved(state, solvers, graph, trees)


def pipe_tree(state: State, solvers: Solvers) -> Steps:
    """A tree along the edges that the ascent has paid for."""
    if not (found := _priced_graph(state)):
        return
    (graph, prices), trees, paid = found, Trees(*found), ascend(*found).paid
    yield from trees.build(np.divide(paid, prices.fixed, out=np.ones(len(paid)), where=prices.fixed > 0))
    yield from _improved(state, solvers, graph, trees)


def _priced_graph(state: State, is_safe: bool = False) -> tuple[Graph, Prices] | None:
    is_asked = any(isinstance(each, DirectedCut) for each in state.options.separators)
    if not (is_asked and has_routes(state.network) and (graph := graph_of(state.network))):
        return None
    prices = prices_of(graph, is_safe)
    return (graph, prices) if has_priced_routes(graph, prices) else None


def _improved(state: State, solvers: Solvers, graph: Graph, trees: Trees) -> Steps:
    """Offer the tree, and sweep over it for as long as that closes much of the gap."""
    gain = np.inf
    while gain:
        _offer(state, solvers, graph, trees)
        if state.objective is None or state.bound is None or state.is_optimal:
            return
        if gain < WORTH_A_SWEEP * abs(state.objective - state.bound):
            return
        before = trees.cost
        yield from trees.improve()
        gain = before - trees.cost


def _offer(state: State, solvers: Solvers, graph: Graph, trees: Trees) -> bool:
    """Whether the best tree gives a better plan. Other time steps use the pipes that it has built."""
    model, point = state.model, np.full(state.model.num_columns, np.nan)
    columns, is_open = trees.switches()
    point[columns] = is_open
    values = _solved_with(state, solvers, point)
    if values is None or is_integral(model, values):
        return state.offer(values)
    is_switch = np.isin(np.arange(len(point)), graph.binary[graph.edges["switch"]])
    if state.offer(_solved_with(state, solvers, np.where(is_switch, point, np.round(values)))):
        return True
    deadline = min(state.deadline, perf_counter() + max(state.seconds, GRACE))
    return state.offer(solvers.subproblem(with_integers_fixed(model, point), deadline).values)


def _solved_with(state: State, solvers: Solvers, point: Floats) -> Floats | None:
    """The LP with these integers fixed."""
    fixed = with_integers_fixed(state.model, point)
    return solvers.subproblem(replace(fixed, integer=np.zeros(len(point), bool)), state.deadline).values
