"""Quantities that are declared whole but run to hundreds. They slow a solver, and change the optimum little.

With them continuous the model is a relaxation: its bounds hold, and its solutions need only be rounded.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from flowcuts._solve.loop import Method, take_turns, until
from flowcuts._solve.primal.diving import dive_from
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import LARGE_QUANTITY, SAME, WIDE_GAP
from flowcuts._solve.state import SOLVER, WAITING, State, Steps
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools
from flowcuts.model import LinearModel


def large_quantities(model: LinearModel) -> Bools | None:
    """The integers of wide range, if they are not all, and their equations call for hundreds."""
    is_wide = model.integer & ~model.semicontinuous & (model.upper - model.lower > LARGE_QUANTITY)
    if not is_wide.any() or not (model.integer & ~is_wide).any():
        return None
    matrix, rows = model.matrix, entry_rows(model.matrix)
    is_demand = (model.row_lower == model.row_upper) & (model.row_lower != 0)
    entries = is_wide[matrix.indices] & is_demand[rows]
    sizes = np.abs(model.row_lower[rows[entries]] / matrix.data[entries])
    return is_wide if len(sizes) and np.median(sizes) >= LARGE_QUANTITY else None


def with_whole_quantities(state: State, solvers: Solvers, methods: Sequence[Method]) -> Steps:
    """The methods in turn, and first on the relaxation if the model has such quantities."""
    if (quantities := large_quantities(state.model)) is not None:
        yield from solve_relaxed(state, solvers, quantities, methods)
    yield from take_turns(state, solvers, methods)


def solve_relaxed(state: State, solvers: Solvers, quantities: Bools, methods: Sequence[Method]) -> Steps:
    """Two methods in turn: one runs all the others on that relaxation, and one makes its plans whole."""
    model = replace(state.model, integer=state.model.integer & ~quantities)
    relaxed = State(model, state.options, solvers, state.started, gap=state.gap / 2)
    relaxed.is_apart_from_solver = True  # which has the whole quantities, and may never get there

    def relaxed_quantities(state: State, solvers: Solvers) -> Steps:
        state.account.is_tree = True  # for the sharing of one thread: it has the second tree within it
        steps: Any = take_turns(relaxed, solvers, methods)
        with closing(steps):
            for step in steps:
                state.root = relaxed.root or state.root  # its cuts hold with whole quantities too
                state.raise_bound(relaxed.bound)
                state.announce(relaxed.objective)
                state.account.is_planning = bool(relaxed.planners)
                with relaxed.acting(SOLVER):
                    relaxed.offer(state.values)
                if relaxed.is_optimal:
                    break
                yield step
        state.account.unproved_objective = np.inf
        state.failures += relaxed.failures
        # In this same step: the gap is now so narrow that the solver may keep a shared thread from here on.
        list(_make_whole(relaxed, relaxed.gap, state, solvers))

    def whole_quantities(state: State, solvers: Solvers) -> Steps:
        seen = None
        while state.is_running(relaxed_quantities):
            if relaxed.values is seen:
                yield WAITING
            else:
                seen = relaxed.values
                yield from _make_whole(relaxed, 1 / LARGE_QUANTITY, state, solvers)

    return take_turns(state, solvers, [relaxed_quantities, whole_quantities])


def _make_whole(relaxed: State, loss: float, state: State, solvers: Solvers) -> Steps:
    """Its plan by a dive, and if that loses more than this share of the objective, by a subproblem.

    Both can be slow, so a plan is given up for a far better one. And unless there is no plan at all, the
    subproblem takes no longer than the relaxation has so far.
    """
    values, objective = relaxed.values, relaxed.objective
    if values is None or objective is None or not state.is_beaten_by(objective, SAME):
        return

    def is_outdated() -> bool:
        gain = abs(objective - (relaxed.objective or 0))
        return state.values is not None and gain > WIDE_GAP * abs(objective)

    model = with_integers_fixed(state.model, np.where(relaxed.model.integer, values, np.nan))
    lp = solvers.relaxation(model)
    root, found = lp.solve(state.seconds_left), None
    if root.status == "optimal":
        state.offer(found := (yield from until(is_outdated, dive_from(root.values, model, lp, state, False))))
    is_poor = found is None or abs(model.objective(found) - root.objective) > loss * abs(root.objective)
    if is_poor and not is_outdated():
        spent = sum(account.seconds for account in relaxed.accounts.values())
        seconds, gap = (np.inf, np.inf) if state.values is None else (spent, loss)
        deadline = min(state.deadline, perf_counter() + seconds)
        state.offer(solvers.subproblem(model, deadline, found, gap).values)
    yield None
