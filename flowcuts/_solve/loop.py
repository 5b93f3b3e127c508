"""Who runs next: each method gets time in proportion to the pace at which it has lately closed the gap."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from flowcuts._solve.protocols import SolverError, Solvers
from flowcuts._solve.state import WAITING, State, Steps, name_of
from flowcuts.errors import FlowcutsError

_Step = TypeVar("_Step")
Method = Callable[[State, Solvers], Steps]


def take_turns(state: State, solvers: Solvers, methods: Iterable[Method]) -> Steps:
    """A step of one method after another, until all have ended. Each has its first in the order given."""
    running: dict[str, Any] = {name_of(method): method(state, solvers) for method in methods}
    for name in running:
        state.accounts[name].is_running = True

    try:
        while running and not state.is_over:
            order = sorted(running, key=lambda name: state.accounts[name].due)
            has_worked = any(_step(state, name, running) for name in order)
            yield None if has_worked else WAITING
    finally:
        for name, steps in running.items():
            with state.acting(name) as account:
                steps.close()
                account.is_running = account.is_planning = False


def _step(state: State, name: str, running: dict[str, Any]) -> bool:
    """Whether the method did any work, as it may have before it began to wait. One that fails is dropped."""
    with state.acting(name) as account:
        try:
            was_waiting, account.is_waiting = account.is_waiting, next(running[name]) is WAITING
            return not (was_waiting and account.is_waiting)
        except StopIteration:
            pass
        except Exception as error:
            is_bad_input = isinstance(error, FlowcutsError) and not isinstance(error, SolverError)
            if is_bad_input or state.options.has_users_separator:
                raise
            state.failures.append(f"its {name} failed with {type(error).__name__}: {error}")
    account.is_running = account.is_planning = False
    del running[name]
    return True


def until(is_done: Callable[[], bool], steps: Iterator[_Step]) -> Generator[_Step, None, Any]:
    """A part of the steps, and their result if they get that far. The rest can be taken later."""
    while True:
        try:
            step = next(steps)
        except StopIteration as end:
            return end.value
        if is_done():
            return None
        yield step
