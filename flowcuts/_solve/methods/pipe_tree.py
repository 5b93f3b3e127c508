"""A first solution for a pipe network: a tree along the edges that a dual ascent has paid for."""

from __future__ import annotations

import numpy as np

from flowcuts._pipes.ascent import ascend
from flowcuts._pipes.plans import Trees
from flowcuts._pipes.prices import prices_of
from flowcuts._solve.primal.trees import ASCENT_WORK, offer_and_improve, pipe_graph
from flowcuts._solve.state import State, Steps

NAME = "pipe tree"


def applies(state: State) -> bool:
    return pipe_graph(state) is not None


def steps(state: State) -> Steps:
    graph = pipe_graph(state)
    assert graph is not None
    prices = prices_of(graph)
    paid = ascend(graph, prices).paid
    state.budget.charge(ASCENT_WORK * len(graph.edges))
    trees = Trees(graph, prices, state.random, state.budget)
    yield from trees.build(np.divide(paid, prices.fixed, out=np.ones(len(paid)), where=prices.fixed > 0))
    yield from offer_and_improve(state, graph, trees)
