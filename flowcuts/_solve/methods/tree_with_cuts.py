"""A second tree of the solver: with our cuts, from our incumbent, and set up to prove it."""

from __future__ import annotations

from flowcuts._solve.accounts import Account
from flowcuts._solve.handover import closed_by_cuts, has_opened, with_our_cuts
from flowcuts._solve.protocols import Solvers, Tuning
from flowcuts._solve.settings import WORTH_A_TREE
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._solve.threads import SOLVER
from flowcuts._solve.tree import TreeSearch


def tree_with_cuts(state: State, solvers: Solvers) -> Steps:
    def is_ready() -> bool:
        """One that takes no solution later needs a good start."""
        is_improving = any(each.is_running and not each.has_stalled for each in _finders(state))
        return has_opened(state) and (solvers.traits.exchanges_solutions or not is_improving)

    while not (is_ready() and closed_by_cuts(state) >= WORTH_A_TREE):
        yield WAITING
    yield from prove(state, solvers)


def prove(state: State, solvers: Solvers) -> Steps:
    tuning = Tuning(state.gap, is_proving=state.values is not None)
    search = TreeSearch(state, solvers, tuning, takes_turns=True)
    last = yield from search.run(with_our_cuts(state))
    if last.status == "optimal" and not search.doubt(last):
        state.stop("optimal")


def _finders(state: State) -> list[Account]:
    return [
        account for name, account in state.accounts.copy().items() if name != SOLVER and account.solutions
    ]
