"""Decomposition by item: a dual bound and a cut for each item, with no LP of the whole model."""

from __future__ import annotations

from flowcuts._decomposition.items import item_bound
from flowcuts._decomposition.items.master import Ascent
from flowcuts._solve.state import State, Steps

NAME = "item bound"

_PASSES = 60  # of the volume algorithm. From there the master needs fewer passes, and it ends exactly
_ASCENT_SHARE = 0.8  # of the budget. The rest is for the proof


def applies(state: State) -> bool:
    return state.options.has_decomposition and state.is_whole


def steps(state: State) -> Steps:
    budget = state.budget
    lagrangian = item_bound(state.model, budget)
    if isinstance(lagrangian, str):
        return
    share = budget.part(_ASCENT_SHARE * budget.work_left)
    lagrangian.ascend(share.part(share.work_left / 2), _PASSES)
    ascent = Ascent(lagrangian, state.solvers.master, share)
    while ascent.step(share):
        state.raise_bound(state.sign * lagrangian.bound)
    lagrangian.prove(
        lagrangian.best.prices if ascent.mix is None else ascent.mix.prices, budget.extra(budget.allowed)
    )
    state.raise_bound(state.sign * lagrangian.bound)
    cuts, cuts_bound = lagrangian.best_cuts(budget.extra(budget.allowed))
    state.offer_cuts(cuts, state.sign * cuts_bound)
    state.items = ascent
    yield
