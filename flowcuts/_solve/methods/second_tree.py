"""A second tree of the solver, set up to prove the incumbent: others look for solutions, so it need not."""

from __future__ import annotations

from flowcuts._solve.handover import is_ready_for_tree, tree_cuts_pay, with_tree_cuts
from flowcuts._solve.protocols import Solvers, Tuning
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._solve.tree import TreeSearch


def second_tree(state: State, solvers: Solvers) -> Steps:
    """It gets our cuts if they pay. If not, it is worth only a core of the methods' own."""
    traits = solvers.traits
    while not (
        is_ready_for_tree(state, traits) and (state.is_apart_from_solver or tree_cuts_pay(state, traits))
    ):
        yield WAITING
    model, tuning = with_tree_cuts(state, traits, Tuning(state.gap, is_proving=True))
    search = TreeSearch(state, solvers, tuning, takes_turns=True)
    last = yield from search.run(model)
    if last.status == "optimal" and not search.doubt(last):
        state.stop("optimal")
