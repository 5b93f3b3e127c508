"""A first solution by relax-and-fix: settle the integers one window of time after another.

    fixed | integers fixed | window: whole | relaxed | left out
                           '-- the first part of it is then fixed

Only a long model has the two outer parts, which keep each step small.
"""

from __future__ import annotations

from time import perf_counter

import numpy as np

from flowcuts._feasibility import rounded
from flowcuts._solve.distances import Distances
from flowcuts._solve.methods.dive import dive
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.parts import Parts
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts._types import Ints
from flowcuts.model import LinearModel

_WINDOWS = 8  # in a model that is not long
_LEAST_INTEGERS = 30  # in a window
_KEPT = 0.75  # of a window is fixed after its step
_SIGHT = 6000  # columns on each side of a window
_MAX_RETREATS = 4
_STEP_SHARES = 3  # a step may take this many times its share of the time left


def relax_and_fix(state: State, solvers: Solvers) -> Steps:
    """Where the dive has left no solution: forwards in time, and then backwards."""
    while state.is_running(root_loop) or state.is_running(dive):
        yield WAITING
    if state.values is None and state.network.num_nodes:
        order = Distances(state.model, state.network).in_time()
        yield from _sweep(state, solvers, order)
        yield from _sweep(state, solvers, order[::-1])


def _sweep(state: State, solvers: Solvers, order: Ints) -> Steps:
    model, deadline = state.model, state.deadline
    size, parts = model.num_columns, Parts(model)
    width, sight = _width(model), _SIGHT
    values, first, last, retreats = np.full(size, np.nan), 0, min(width, size), 0
    while (now := perf_counter()) < deadline and state.values is None:
        behind, ahead = order[max(first - sight, 0) : first], order[last : last + sight]
        columns = np.concatenate([behind[~model.integer[behind]], order[first:last], ahead])
        values[order[first:]] = np.nan
        part = parts.of(columns, values, relaxed=np.arange(len(columns)) >= len(columns) - len(ahead))
        limit = min(deadline, now + (deadline - now) * _STEP_SHARES * width / (size - first))
        found = solvers.subproblem(part, limit, gap=np.inf).values
        if found is not None:
            values[columns] = rounded(part, found)
            if last == size:
                state.offer(values)
                return
            first = last - int((1 - _KEPT) * width)
            last = min(first + width, size)
        elif first and retreats < _MAX_RETREATS:
            first, retreats = max(first - width, 0), retreats + 1
        else:
            return
        yield None


def _width(model: LinearModel) -> int:
    """In columns."""
    least = _LEAST_INTEGERS * model.num_columns // max(int(model.integer.sum()), 1)
    return max(min(model.num_columns // _WINDOWS, _SIGHT // 3), least, 1)
