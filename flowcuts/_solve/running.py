"""Run one method within a budget."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from flowcuts._budget import Budget
from flowcuts._solve.protocols import SolverError
from flowcuts._solve.state import State, Steps
from flowcuts.errors import FlowcutsError


class Method(Protocol):
    """A module of `flowcuts._solve.methods`."""

    NAME: str

    def applies(self, state: State) -> bool: ...

    def steps(self, state: State) -> Steps: ...


def run(method: Method, state: State, budget: Budget) -> None:
    """Take its steps, if it applies, until they end or the budget is spent."""
    state.structure.budget = budget
    with dropped_if_failing(method.NAME, state):
        if budget.is_spent or not method.applies(state):
            return
        with state.acting(method.NAME, budget) as account:
            for _ in method.steps(state):
                account.has_stepped = True
                if budget.is_spent or (state.is_optimal and not state.needs_cuts):
                    break


@contextmanager
def dropped_if_failing(name: str, state: State) -> Iterator[None]:
    """A fault of ours must not cost the user the solve. Bad input and a user's own separator do raise."""
    try:
        yield
    except Exception as error:
        is_bad_input = isinstance(error, FlowcutsError) and not isinstance(error, SolverError)
        if is_bad_input or state.options.has_users_separator:
            raise
        state.failures.append(f"its {name} failed with {type(error).__name__}: {error}")
