"""Quantities that are declared whole but run to hundreds. They slow a solver, and change the optimum little.

With them continuous the model is a relaxation: its bounds hold, and its solutions need only be rounded.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from flowcuts._solve.loop import Method, take_turns
from flowcuts._solve.plans.diving import dive_from
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.settings import LARGE_QUANTITY
from flowcuts._solve.state import State, Steps
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats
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
    """Run the methods on that relaxation, for as long as its solutions can be made whole at little cost."""

    def whole_quantities(state: State, solvers: Solvers) -> Steps:
        model = replace(state.model, integer=state.model.integer & ~quantities)
        relaxed = State(model, state.options, solvers, state.started, gap=state.gap / 2)
        relaxed.is_apart_from_solver = True  # which has the whole quantities, and may never get there
        state.account.is_tree = True  # for the sharing of one thread: it has the second tree within it
        steps: Any = take_turns(relaxed, solvers, methods)
        seen, due = None, 0.0
        with closing(steps):
            for step in steps:
                state.root = relaxed.root or state.root  # its cuts hold with whole quantities too
                state.raise_bound(relaxed.bound)
                is_due = state.seconds >= due or relaxed.is_optimal
                if is_due and relaxed.values is not None and relaxed.values is not seen:
                    seen, before = relaxed.values, state.seconds
                    yield from _make_whole(np.where(quantities, np.nan, seen), state, solvers)
                    took = state.seconds - before  # making a plan whole is slow, so most are passed over
                    due = state.seconds + min(4 * took, state.seconds_left - 2 * took)
                with relaxed.acting("solver"):
                    relaxed.offer(state.values)
                if relaxed.is_optimal:
                    break
                yield step
        state.failures += relaxed.failures

    return take_turns(state, solvers, [whole_quantities])


def _make_whole(switches: Floats, state: State, solvers: Solvers) -> Steps:
    """By a dive, and if that loses more than rounding should, by the state's own repair, which is slower."""
    model = with_integers_fixed(state.model, switches)
    lp = solvers.relaxation(model)
    root = lp.solve(state.seconds_left)
    found = (yield from dive_from(root.values, model, lp, state, False)) if root.status == "optimal" else None
    state.offer(found)
    if found is None or abs(model.objective(found) - root.objective) > abs(root.objective) / LARGE_QUANTITY:
        state.offer(switches)
