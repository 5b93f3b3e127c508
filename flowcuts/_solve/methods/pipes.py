"""Pipe networks: a bound by dual ascent and a tree as the first plan, both with no LP of the whole model."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._feasibility import is_integral
from flowcuts._pipes.ascent import ascend
from flowcuts._pipes.bound import opening_of
from flowcuts._pipes.graph import Graph, graph_of, has_routes
from flowcuts._pipes.plans import Trees
from flowcuts._pipes.prices import Prices, has_priced_routes, prices_of
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import GRACE, IDLE_SWEEPS, WORTH_A_SWEEP
from flowcuts._solve.state import WAITING, State, Steps, name_of
from flowcuts._types import Floats
from flowcuts.separators import DirectedCut


def dual_ascent(state: State, solvers: Solvers) -> Steps:
    if state.options.max_rounds == 0 or not (found := _priced_graph(state, is_safe=True)):
        return
    cuts, bound = opening_of(*found)
    if len(cuts) and np.isfinite(bound):
        state.raise_bound(bound)
        state.offer_cuts(cuts)
    yield None


def pipe_tree(state: State, solvers: Solvers) -> Steps:
    """A tree along the edges that the ascent has paid for, improved while sweeps close much of the gap."""
    if not (found := _priced_graph(state)):
        return
    (graph, prices), trees, paid = found, Trees(*found), ascend(*found).paid
    yield from trees.build(np.divide(paid, prices.fixed, out=np.ones(len(paid)), where=prices.fixed > 0))
    gain = np.inf
    while gain and _offer(state, solvers, graph, trees) and not state.is_optimal:
        if gain < WORTH_A_SWEEP * abs((state.objective or 0) - (state.bound or 0)):
            return
        before = trees.cost
        yield from trees.improve()
        gain = before - trees.cost


def path_exchange(state: State, solvers: Solvers) -> Steps:
    """Further sweeps over the incumbent's tree, in turns with trees along the relaxation's point."""
    while state.is_running(pipe_tree):
        yield WAITING
    if not state.accounts[name_of(pipe_tree)].solutions or not (found := _priced_graph(state)):
        return
    graph, trees, idle = found[0], Trees(*found), 0
    while idle < IDLE_SWEEPS:
        for guide in state.values, state.relaxed:
            if guide is not None:
                before = trees.cost
                yield from trees.build(state.network.details.read(guide).table[graph.edges["switch"]])
                yield from trees.improve()
                idle = 0 if trees.cost < before and _offer(state, solvers, graph, trees) else idle + 1


def _priced_graph(state: State, is_safe: bool = False) -> tuple[Graph, Prices] | None:
    is_asked = any(isinstance(each, DirectedCut) for each in state.options.separators)
    if not (is_asked and has_routes(state.network) and (graph := graph_of(state.network))):
        return None
    prices = prices_of(graph, is_safe)
    return (graph, prices) if has_priced_routes(graph, prices) else None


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
