"""A feasible start for a solver, rounded from the root relaxation."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._feasibility import fractional
from flowcuts._root.relaxation import BoundedRelaxation, Solution
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.parts import with_rows
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.rounding import with_integers_fixed
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

WHOLE = 1e-6
_BATCH, _REGROWTH = 0.3, 1.3  # of the fractional columns are rounded up in one step; fewer after a retreat
_MAX_STEPS = 400


def dive(state: State, solvers: Solvers) -> Steps:
    """First among the fractional integers alone, which presolve makes a small LP, and then among all."""
    while state.is_running(root_loop):
        yield WAITING
    model, values = state.model, state.relaxed
    if values is None or state.root is None or not state.network.num_nodes or state.is_optimal:
        return
    whole = np.where(fractional(model, values), np.nan, np.round(values))
    rest = replace(with_integers_fixed(with_rows(model, state.root.cuts), whole), integer=model.integer)
    state.offer((yield from _dive(rest, solvers.relaxation(rest), values, state.deadline)))
    if not state.is_optimal:
        state.offer((yield from _dive(model, state.first_lp()[0], values, state.deadline)))


def _dive(
    model: LinearModel, relaxation: BoundedRelaxation, values: Floats, deadline: float
) -> Generator[None, None, Floats | None]:
    """A feasible point, or None. Rounds up the highest fractions, solves again, and so on.

    Where not even one can be rounded up it turns to rounding down, and back in the same way. Columns that
    it cannot settle once the binaries are whole come back as NaN.
    """
    batch, is_up, (lower, upper) = _BATCH, True, model.relaxed_bounds()
    is_binary, switches, root = model.integer & (upper - lower <= 1), None, values

    def try_rounding(columns: Ints, up: bool) -> Solution:
        least = np.ceil(values[columns]) if up else lower[columns]
        most = upper[columns] if up else np.floor(values[columns])
        relaxation.set_bounds(columns, least, most)
        solution = relaxation.solve(deadline - perf_counter())
        if solution.status == "optimal":
            lower[columns], upper[columns] = least, most
        else:
            relaxation.set_bounds(columns, lower[columns], upper[columns])
        return solution

    for _ in range(_MAX_STEPS):
        yield
        if not len(columns := _fractional(values, root, is_binary)):  # the switches decide the amounts
            switches = np.where(is_binary, values, np.nan) if is_binary.any() else None
            columns = _fractional(values, root, model.integer)
        if not len(columns):
            return values
        chosen = columns[:: 1 if is_up else -1][: max(int(batch * len(columns)), 1)]
        solution = try_rounding(chosen, is_up)
        if solution.status == "infeasible" and len(chosen) > 1:
            batch /= 3
            continue
        if solution.status == "infeasible":
            batch, is_up = _BATCH / 3, not is_up
            solution = try_rounding(chosen, is_up)
        if solution.status != "optimal":
            break
        values, batch = solution.values, min(_REGROWTH * batch, _BATCH)
    return switches


def _fractional(values: Floats, root: Floats, among: Bools) -> Ints:
    """The highest come first. The root has a say, as its cuts do little for the later points."""
    floor = np.floor(values + WHOLE)
    columns = np.flatnonzero(among & (values - floor > WHOLE))
    height = values - floor + np.clip(root - floor, 0, 1)
    return columns[np.argsort(-height[columns], kind="stable")]
