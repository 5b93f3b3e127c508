"""A solution in a time that is linear in the horizon: settle the integers one window after another.

    fixed | integers fixed | window: whole | look-ahead: relaxed | future

The future and the sizes are held at an LP's optimum if that is known. Otherwise the future is left out, and
the sizes are free as far as the earlier periods allow. A window with no solution takes in the sizes, and more
periods on both sides.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._solve.primal.diving import SolutionSteps, dive_from, result_of
from flowcuts._solve.primal.parts import Parts
from flowcuts._solve.settings import WINDOW_COLUMNS
from flowcuts._solve.state import State
from flowcuts._structure.reduced import WINDOWS
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel

_RETREATS = 3  # from one window, each about four times as far as the last
_FAIR_TRIAL = 0.2  # of the work, before its pace is judged
_WINDOW_GAP = 0.01  # for a window that follows the LP, where a dive has failed
_WINDOW_WORK = SECOND  # for such a window, and a quarter of all the work so far


def has_windows(state: State) -> bool:
    """Whether the model is long enough for windows to be quicker than a dive through all of it."""
    return state.model.num_columns > 2 * WINDOW_COLUMNS and state.structure.reduced.periods > WINDOWS


def roll(future: Floats | None, state: State) -> SolutionSteps:
    """`future` is in the reduced model, and the solution in the user's. Without it, any solution will do."""
    reduced = state.structure.reduced
    is_rough = future is None
    model, period = reduced.model, reduced.period
    count, order = reduced.periods, np.argsort(period, kind="stable")
    starts = np.searchsorted(period[order], np.arange(count + 1))
    width = max(min(WINDOW_COLUMNS * count // len(period), count // WINDOWS), 1)
    margin = max(width // WINDOWS, 1)
    parts = Parts(_sparing_caps(model, count) if future is None else model)
    values = np.full(len(period), np.nan) if future is None else future.copy()

    def between(first: int, last: int) -> Ints:
        return order[starts[np.clip(first, 0, count)] : starts[np.clip(last, 0, count)]]

    done, retreats, directions = 0, 0, [True, False] if is_rough else [True]
    began = state.budget.spent
    while done < count:
        if not is_rough and _is_hopeless(state.budget.spent - began, done / count, state.budget.work_left):
            return None
        reach = (4**retreats - 1) * margin
        first, last = done - reach, done + width
        is_start, is_end = first <= 0, last >= count  # a cyclic store joins the two
        whole = np.concatenate([order[: starts[0]], between(first, last), between(0, is_end * reach)])
        behind = np.append(between(first - margin, first), between(0, is_end * (reach + margin)))
        ahead = np.append(
            between(last, last + reach + margin), between(count - is_start * (reach + margin), count)
        )
        columns = np.unique(np.concatenate([whole, behind[~model.integer[behind]], ahead]))
        if future is not None and not retreats:
            columns = np.setdiff1d(columns, reduced.sizes, assume_unique=True)
        part = parts.of(columns, values, model.integer[columns] & np.isin(columns, whole))
        state.budget.charge(parts.work)
        found = _settle(part, directions, math.inf if is_rough else _WINDOW_GAP, state)
        if found is not None:
            values[columns], done, retreats = found, last, 0
        elif (retreats := retreats + 1) > _RETREATS:
            return None
        yield
    return reduced.expand(values)


def _is_hopeless(spent: float, done: float, left: float) -> bool:
    """Whether the work will run out far from the end, once the share `done` of the horizon has cost `spent`.

    Part of a horizon is worth nothing, and other methods can use what is left.
    """
    return spent > _FAIR_TRIAL * (spent + left) and spent * (1 - done) > 2 * left * done


def _settle(part: LinearModel, directions: list[bool], gap: float, state: State) -> Floats | None:
    """By a dive, which is several times as quick as a solver's first solution.

    The first window leaves the cheaper of `directions`: up for set-ups, down for units with a fallback.
    """
    budget = state.budget
    dives = []
    for is_up in [] if part.semicontinuous.any() else directions:
        lp = state.solvers.relaxation(part)
        root = lp.solve(budget)
        if root.status != "optimal":
            return None
        before = budget.spent
        found = result_of(dive_from(root.values, part, lp, budget, is_up))
        if found is not None:
            dives.append((budget.spent - before, is_up, found))
    if dives:
        _, is_up, found = min(dives, key=lambda each: each[0])
        directions[:] = [is_up]
        return found
    return state.solvers.subproblem(part, budget.part(_WINDOW_WORK + budget.spent / 4), gap=gap).values


def _sparing_caps(model: LinearModel, periods: int) -> LinearModel:
    """With a high price on each cap over the horizon, which the first windows would otherwise use up."""
    side, sizes = (
        np.isfinite(model.row_upper) * 1.0 - np.isfinite(model.row_lower),
        np.diff(model.matrix.indptr),
    )
    caps = np.flatnonzero((side != 0) & (2 * sizes > periods) & (sizes > np.median(sizes) * WINDOWS**2))
    rows, costs = model.matrix[caps], np.abs(model.cost[model.cost != 0])
    prices = side[caps] * (10 * np.median(costs) if len(costs) else 1) * sizes[caps] / abs(rows).sum(axis=1)
    return replace(model, cost=model.cost + rows.T @ prices)
