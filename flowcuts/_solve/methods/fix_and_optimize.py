"""Better plans: set a neighbourhood of the incumbent free, and solve that small MIP."""

from __future__ import annotations

from concurrent.futures import FIRST_COMPLETED, Future, wait
from time import perf_counter

from flowcuts._solve.primal.reduced import reduced_of
from flowcuts._solve.primal.search import NeighbourhoodSearch, Window
from flowcuts._solve.protocols import Solvers, SubproblemResult
from flowcuts._solve.settings import NEIGHBOURHOOD_SECONDS, POLL, WINDOW_COLUMNS, WINDOWS
from flowcuts._solve.state import WAITING, State, Steps


def fix_and_optimize(state: State, solvers: Solvers) -> Steps:
    while state.values is None or _is_first_plan_coming(state):
        yield WAITING
    if state.is_optimal or not reduced_of(state).model.integer.any():
        return
    search = NeighbourhoodSearch(state)
    if solvers.has_executor:
        yield from _side_by_side(search, state, solvers)
    while not state.is_optimal:
        window = search.choose()
        search.take(window, solvers.subproblem(window.model, perf_counter() + window.seconds, window.start))
        yield None


def _is_first_plan_coming(state: State) -> bool:
    """One that is likely to be far better than a solver's first, and would make the work on that wasted."""
    patience = NEIGHBOURHOOD_SECONDS * max(WINDOWS, state.model.num_columns / WINDOW_COLUMNS)
    return any(each.seconds < patience for each in state.planners)


def _side_by_side(search: NeighbourhoodSearch, state: State, solvers: Solvers) -> Steps:
    """Until the executor takes no more work. A window that fails is lost, and nothing else.

    An executor does not say how many workers it has. But the seconds of work that come back in a second are
    the number that are busy, and twice as many windows are kept under way.
    """
    pending: dict[Future[SubproblemResult], Window] = {}
    worked, began, losses = 0.0, state.seconds, 0
    try:
        while not state.is_optimal:
            wanted = 2 + 2 * worked / max(state.seconds - began, 1)
            while len(pending) < wanted:
                window = search.choose()
                try:
                    pending[solvers.submit(window.model, window.seconds, window.start)] = window
                except Exception as error:
                    if not state.is_over:
                        state.failures.append(f"its executor failed with {type(error).__name__}: {error}")
                    return
            for future in wait(pending, POLL, FIRST_COMPLETED).done:
                window = pending.pop(future)
                if not future.cancelled() and future.exception() is None:
                    worked, losses = worked + future.result().seconds, 0
                    search.take(window, future.result())
                elif (losses := losses + 1) > 3 * wanted:
                    state.failures.append(f"its executor lost {losses} subproblems in a row")
                    return
            yield None
    finally:
        for future in pending:
            future.cancel()
