"""Better solutions: set a neighbourhood of the incumbent free, and solve that small MIP."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Future, wait

from flowcuts._solve.primal.search import NeighbourhoodSearch, Window
from flowcuts._solve.protocols import SubproblemResult
from flowcuts._solve.settings import POLL
from flowcuts._solve.state import State, Steps

NAME = "fix and optimize"


def applies(state: State) -> bool:
    return bool(state.structure.reduced.model.integer.any())


def steps(state: State) -> Steps:
    search = NeighbourhoodSearch(state)
    if state.solvers.workers:
        yield from _side_by_side(search, state)
    while True:
        window = search.choose()
        found = state.solvers.subproblem(window.model, state.budget.part(window.work), window.start)
        search.take(window, found)
        yield


def _side_by_side(search: NeighbourhoodSearch, state: State) -> Steps:
    """Until the executor takes no more work. A window that fails is lost, and nothing else.

    Results are taken in the order of their windows, so it does not matter which worker is quicker.
    """
    workers = state.solvers.workers
    pending: deque[tuple[Window, Future[SubproblemResult]]] = deque()
    losses = 0
    try:
        while losses <= 6 * workers:
            while len(pending) < 2 * workers:
                window = search.choose()
                if (future := _submitted(window, state)) is None:
                    return
                pending.append((window, future))
            window, future = pending[0]
            while not (future.done() or state.budget.is_late):
                wait([future], POLL)
            if not future.done():
                return
            pending.popleft()
            if future.cancelled() or future.exception() is not None:
                losses += 1
                continue
            losses = 0
            state.budget.charge(future.result().work / workers)
            search.take(window, future.result())
            yield
        state.failures.append(f"its executor lost {losses} subproblems in a row")
    finally:
        for _, future in pending:
            future.cancel()


def _submitted(window: Window, state: State) -> Future[SubproblemResult] | None:
    try:
        return state.solvers.submit(window.model, state.budget.part(window.work), window.start)
    except Exception as error:
        if not state.budget.is_late:
            state.failures.append(f"its executor failed with {type(error).__name__}: {error}")
        return None
