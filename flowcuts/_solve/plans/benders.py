"""The LP of a long model with sizes, by Benders cuts.

A size is in a row of every period, and in the basis it makes each simplex step touch the whole horizon. With
the sizes fixed those rows are bounds, and the LP is some thirty times as quick. Its reduced costs are the
slopes of the optimum in the sizes, so each solve gives a plane below that convex function.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from flowcuts._solve.plans.parts import Parts
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import WINDOW_COLUMNS, WINDOWS
from flowcuts._solve.state import State
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel


def sampled_sizes(
    model: LinearModel, period: Ints, sizes: Ints, state: State, solvers: Solvers
) -> Floats | None:
    """By the LP of a few stretches spread over the horizon. Their stores start and end empty."""
    spacing = (period.max() + 1) // WINDOWS
    width = max(3 * WINDOW_COLUMNS * spacing // len(period), 1)
    place = (period - spacing // 2) % spacing
    columns = np.flatnonzero((period < 0) | (place < width))
    values = np.where((place == width) | (place == spacing - 1), np.clip(0, *model.relaxed_bounds()), np.nan)
    part = Parts(model).of(columns, values, np.zeros(len(columns), bool))
    part.cost[period[columns] >= 0] *= spacing / width
    found = solvers.relaxation(part).solve(state.seconds_left)
    return found.values[np.searchsorted(columns, sizes)] if found.status == "optimal" else None


def benders(
    model: LinearModel, sizes: Ints, trial: Floats, start: Floats, state: State, solvers: Solvers
) -> Iterator[tuple[float, Floats]]:
    """After each solve, a bound on the LP and its best point so far. `start` is a feasible point."""
    lp, least, best = solvers.relaxation(model), np.inf, start
    planes: list[Floats] = []  # the slopes, and the height at zero
    lower, upper = model.lower[sizes], model.upper[sizes]
    radius = (np.abs(trial) + np.abs(trial).mean() + 1) / WINDOWS  # of the trust region
    penalty = 10 * np.abs(model.cost[sizes]) + 1  # for going beyond a trial that is too small
    lp.set_costs(sizes, model.cost[sizes] + penalty)

    def lowest(lower: Floats, upper: Floats) -> Floats | None:
        """The sizes, and the height, of the lowest point above all planes."""
        rows, free = np.array(planes), np.zeros(len(sizes))
        matrix = sparse.csr_array(np.column_stack([-rows[:, :-1], np.ones(len(rows))]))
        bounds = np.append(lower, -np.inf), np.append(upper, np.inf)
        master = LinearModel(
            matrix, rows[:, -1], np.array(np.inf), *bounds, np.array(False), np.append(free, 1)
        )
        found = solvers.relaxation(master).solve(state.seconds_left)
        return found.values if found.status == "optimal" else None

    while True:
        lp.set_bounds(sizes, trial, trial)
        if (solution := lp.solve(state.seconds_left)).status == "infeasible":
            lp.set_bounds(sizes, np.minimum(trial, best[sizes]), np.maximum(trial, best[sizes]))
            solution = lp.solve(state.seconds_left)
        if solution.status != "optimal":
            return
        objective, slopes = model.objective(solution.values), lp.reduced_costs()[sizes] - penalty
        planes.append(np.append(slopes, objective - slopes @ solution.values[sizes]))
        if objective < least:
            radius = np.maximum(radius, 2 * np.abs(solution.values - best)[sizes] * (best is not start))
            least, best = objective, solution.values
        else:
            radius = radius / 2
        overall = lowest(lower, upper)
        yield (-np.inf if overall is None else overall[-1]), best
        if (
            near := lowest(np.maximum(lower, best[sizes] - radius), np.minimum(upper, best[sizes] + radius))
        ) is None:
            return
        trial = near[:-1]
