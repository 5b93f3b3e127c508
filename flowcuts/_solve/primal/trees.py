"""From a tree in a pipe network to a solution of the model."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from flowcuts._feasibility import is_integral
from flowcuts._pipes.graph import Graph
from flowcuts._pipes.plans import Trees
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.state import State, Steps
from flowcuts._types import Floats
from flowcuts.separators import DirectedCut

ASCENT_WORK = 1.5  # of a dual ascent, for each edge
_WORTH_A_SWEEP = 0.05  # of the gap: a tree is improved again after a sweep that closed this much


def pipe_graph(state: State) -> Graph | None:
    """The model's pipe network, if it has one and directed cuts are asked for."""
    is_asked = any(isinstance(each, DirectedCut) for each in state.options.separators)
    return state.structure.pipes if is_asked and state.is_whole else None


def offer_and_improve(state: State, graph: Graph, trees: Trees) -> Steps:
    """Offer the tree, and sweep over it for as long as that closes much of the gap."""
    gain = math.inf
    while gain:
        _offer(state, graph, trees)
        if state.objective is None or state.bound is None or state.is_optimal:
            return
        if gain < _WORTH_A_SWEEP * abs(state.objective - state.bound):
            return
        before = trees.cost
        for _ in trees.improve():
            if state.budget.is_spent:
                _offer(state, graph, trees)
            yield
        gain = before - trees.cost


def _offer(state: State, graph: Graph, trees: Trees) -> None:
    """Other time steps of the model use the pipes that the best tree has built."""
    model = state.model
    point = np.full(model.num_columns, np.nan)
    columns, is_open = trees.switches()
    point[columns] = is_open
    values = _solved_with(state, point)
    if values is None or is_integral(model, values):
        state.offer(values)
        return
    is_switch = np.isin(np.arange(len(point)), graph.binary[graph.edges["switch"]])
    if not state.offer(_solved_with(state, np.where(is_switch, point, np.round(values)))):
        budget = state.budget.part(state.limit.spent)
        state.offer(state.solvers.subproblem(with_integers_fixed(model, point), budget).values)


def _solved_with(state: State, point: Floats) -> Floats | None:
    """The LP with these integers fixed. Without it the tree would be lost, so it may overdraw the budget."""
    lp = replace(with_integers_fixed(state.model, point), integer=np.zeros(len(point), bool))
    return state.solvers.subproblem(lp, state.budget.extra()).values
