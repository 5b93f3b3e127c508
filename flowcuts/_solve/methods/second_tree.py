"""A second tree of the solver, set up to prove the incumbent: others look for solutions, so it need not."""

from __future__ import annotations

from dataclasses import replace

from flowcuts._solve.handover import has_root_ended, least_by_root_loop, rows_pay, with_our_cuts
from flowcuts._solve.methods.pipes import pipe_bound
from flowcuts._solve.protocols import Solvers, Tuning
from flowcuts._solve.state import WAITING, State, Steps, name_of
from flowcuts._solve.threads import SOLVER
from flowcuts._solve.tree import TreeSearch


def second_tree(state: State, solvers: Solvers) -> Steps:
    """It gets the root loop's cuts if they pay. If not, it is worth only a core of the methods' own.

    A hull cut would give it no bound that the state lacks, and its dense row would slow every node.
    """

    def has_pipes() -> bool:
        """The root loop may then have left the cuts to their own method."""
        pipes = state.accounts.get(name_of(pipe_bound))
        return pipes is not None and pipes.bound > least_by_root_loop(state) and len(pipes.cuts) > 0

    def pays() -> bool:
        return has_pipes() or rows_pay(state, solvers.traits, least_by_root_loop(state))

    while not (_is_ready(state, solvers) and (state.wants_second_tree or pays())):
        yield WAITING
    tuning = Tuning(state.gap, is_proving=True, has_our_cuts=pays())
    model = state.model._with_unnamed(state.root.cuts) if state.root and pays() else state.model
    if has_pipes():
        tuning, model = replace(tuning, network_rows=state.model.num_rows), with_our_cuts(state)
    search = TreeSearch(state, solvers, tuning, takes_turns=True)
    last = yield from search.run(model)
    if last.status == "optimal" and not search.doubt(last):
        state.stop("optimal")


def _is_ready(state: State, solvers: Solvers) -> bool:
    """A solver that takes no solution later waits while ours still improve."""
    if not has_root_ended(state) or not state.model.integer.any():
        return False
    if solvers.traits.exchanges_solutions:
        return state.values is not None
    finders = [each for name, each in state.accounts.copy().items() if name != SOLVER and each.solutions]
    return bool(finders) and all(each.has_stalled for each in finders if each.is_working)
