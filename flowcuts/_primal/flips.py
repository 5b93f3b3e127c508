"""Improve a solution one binary at a time. A dive opens many arcs that it could have done without."""

from __future__ import annotations

from time import perf_counter

import numpy as np

from flowcuts._feasibility import infeasibility
from flowcuts._root.relaxation import BoundedRelaxation
from flowcuts._types import Floats
from flowcuts.model import LinearModel

_LEAST_DISAGREEMENT = 0.4
_MOST_MISSES = 20  # in a row


def flipped(
    model: LinearModel, relaxation: BoundedRelaxation, point: Floats, relaxed: Floats, deadline: float
) -> Floats:
    """A solution that is no worse than `point`. Each binary that is far from `relaxed` is tried once.

    `relaxation` moves the flows. Its reduced costs bound what a flip can gain, which rules many out.
    """
    integers, sign = np.flatnonzero(model.integer), -1 if model.maximize else 1
    relaxation.set_bounds(integers, point[integers], point[integers])
    if relaxation.solve(deadline - perf_counter()).status != "optimal":
        return point
    slopes, misses = sign * relaxation.reduced_costs(), 0
    disagreement = np.abs(point - relaxed) * (model.integer & (model.lower == 0) & (model.upper == 1))
    order = np.argsort(-disagreement, kind="stable")[: np.count_nonzero(disagreement >= _LEAST_DISAGREEMENT)]
    for column in order[:, None]:
        now, other = point[column], 1 - point[column]
        if slopes[column] * (other - now) >= 0:
            continue
        relaxation.set_bounds(column, other, other)
        solution = relaxation.solve(deadline - perf_counter())
        if solution.status == "time_limit" or misses >= _MOST_MISSES:
            break
        if solution.status == "optimal" and _is_better(model, solution.values, point):
            point, slopes, misses = solution.values, sign * relaxation.reduced_costs(), 0
        else:
            relaxation.set_bounds(column, now, now)
            misses += 1
    return point


def _is_better(model: LinearModel, new: Floats, old: Floats) -> bool:
    before, after = model.objective(old), model.objective(new)
    gain = after - before if model.maximize else before - after
    return gain > 1e-9 * abs(before) and not infeasibility(model, new, 1e-7)
