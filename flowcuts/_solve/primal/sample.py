"""A guess at the sizes of a long model, from a sample of its periods."""

from __future__ import annotations

import numpy as np

from flowcuts._solve.primal.parts import Parts
from flowcuts._solve.settings import WINDOW_COLUMNS
from flowcuts._solve.state import State
from flowcuts._structure.reduced import WINDOWS
from flowcuts._types import Floats


def sampled_sizes(state: State) -> Floats | None:
    """By the LP of a few stretches spread over the horizon. Their stores start and end empty."""
    reduced = state.structure.reduced
    model = reduced.model
    period = reduced.period
    spacing = reduced.periods // WINDOWS
    width = max(min(3 * WINDOW_COLUMNS * spacing // len(period), spacing // 2), 1)
    place = (period - spacing // 2) % spacing
    columns = np.flatnonzero((period < 0) | (place < width))
    values = np.where((place == width) | (place == spacing - 1), np.clip(0, *model.relaxed_bounds()), np.nan)
    part = Parts(model).of(columns, values, np.zeros(len(columns), bool))
    part.cost[period[columns] >= 0] *= spacing / width
    found = state.solvers.relaxation(part).solve(state.budget)
    return found.values[np.searchsorted(columns, reduced.sizes)] if found.status == "optimal" else None
