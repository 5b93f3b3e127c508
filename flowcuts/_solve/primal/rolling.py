"""A sweep over the periods of a whole model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._solve.primal.diving import SolutionSteps
from flowcuts._solve.primal.sweep import Sweep
from flowcuts._solve.settings import WINDOW_COLUMNS
from flowcuts._solve.state import State
from flowcuts._sparse import Segments, starts_of
from flowcuts._structure.reduced import WINDOWS
from flowcuts._types import Floats
from flowcuts.model import LinearModel


def has_windows(state: State) -> bool:
    """Whether the model is long enough for windows to be quicker than a dive through all of it."""
    return state.model.num_columns > 2 * WINDOW_COLUMNS and state.structure.reduced.periods > WINDOWS


def roll(future: Floats | None, state: State, is_quick: bool = True) -> SolutionSteps:
    """`future` is in the reduced model, and the solution in the user's. Without it, any solution will do."""
    reduced = state.structure.reduced
    model = reduced.model
    shared = np.flatnonzero(reduced.period < 0)
    in_order = np.argsort(reduced.period, kind="stable")[len(shared) :]
    chain = Segments(starts_of(np.bincount(reduced.period[in_order])), in_order)
    held = reduced.sizes
    if future is None:
        model = _sparing_caps(model, reduced.periods)
        future = np.full(model.num_columns, np.nan)
        held = held[:0]
    sweep = Sweep(model, shared, state.solvers, state.budget, is_quick)
    return reduced.expand((yield from sweep.steps(chain, future, held)))


def _sparing_caps(model: LinearModel, periods: int) -> LinearModel:
    """With a high price on each cap over the horizon, which the first windows would otherwise use up."""
    side = np.isfinite(model.row_upper) * 1.0 - np.isfinite(model.row_lower)
    sizes = np.diff(model.matrix.indptr)
    caps = np.flatnonzero((side != 0) & (2 * sizes > periods) & (sizes > np.median(sizes) * WINDOWS**2))
    rows = model.matrix[caps]
    costs = np.abs(model.cost[model.cost != 0])
    prices = side[caps] * (10 * np.median(costs) if len(costs) else 1) * sizes[caps] / abs(rows).sum(axis=1)
    return replace(model, cost=model.cost + rows.T @ prices)
