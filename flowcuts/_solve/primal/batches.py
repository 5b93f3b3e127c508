"""The batch dive: switch on many of the units that carry flow at once, and solve the LP again.

Only lower bounds are raised, so the LP stays free to switch on more, and to resize. A batch that costs
too much is taken back.
"""

from __future__ import annotations

import math

import numpy as np

from flowcuts._budget import Budget
from flowcuts._root.relaxation import BoundedRelaxation, Solution
from flowcuts._solve.primal.diving import SolutionSteps
from flowcuts._solve.primal.switches import Switches
from flowcuts._solve.settings import SAME
from flowcuts._types import Floats, Ints

_SHARE = 0.3  # of the candidates are in a batch
_SHRINK = 4  # a batch that was taken back is divided by this
_DEARER = 0.02  # of the objective: a batch that costs more is taken back
_MOST_UNDOS = 20


def dive_in_batches(
    start: Solution, switches: Switches, lp: BoundedRelaxation, budget: Budget, reach: float = math.inf
) -> SolutionSteps:
    """From the optimum of `lp` to a point whose switches are whole.

    It gives up at the first batch that takes the objective further than `reach` from the start.
    The switches' bounds in `lp` are left as the dive has set them.
    """
    model = switches.model
    columns = np.flatnonzero(switches.is_switch)
    lower = model.lower.copy()
    upper = model.upper.copy()
    sign = -1 if model.maximize else 1
    current = start
    most = math.inf  # switches in a batch
    undos = 0

    def solved_within(low: Floats, high: Floats) -> Solution:
        lp.set_bounds(columns, low[columns], high[columns])
        return lp.solve(budget)

    def loss(trial: Solution) -> float:
        return sign * (trial.objective - current.objective) if trial.status == "optimal" else math.inf

    while undos <= _MOST_UNDOS and not budget.is_spent:
        budget.charge(2 * switches.work)
        values = current.values
        point = switches.rounded_freely(values)
        is_free = sign * (model.objective(point) - current.objective) <= SAME * abs(current.objective)
        if not switches.fractional(point if is_free else values).any():
            return point
        # Once the work runs short, a dearer solution is better than none.
        share = _SHARE if budget.spent < budget.work_left else 1.0
        batch = _batch(values, switches, share, most)
        raised = lower.copy()
        raised[batch] = np.ceil(values[batch])
        trial = solved_within(raised, upper)
        yield
        if trial.status == "optimal" and abs(trial.objective - start.objective) > reach:
            return None
        if loss(trial) <= _DEARER * abs(current.objective):
            lower = raised
            current = trial
            most *= 2
            continue
        undos += 1
        if len(batch) > 1:
            most = math.ceil(len(batch) / _SHRINK)
            continue
        lowered = upper.copy()
        lowered[batch] = np.floor(values[batch])
        other = solved_within(lower, lowered)
        if loss(other) < loss(trial):
            upper = lowered
            current = other
        elif loss(trial) < math.inf:
            lower = raised
            current = trial
        else:
            return None
    return None


def finished(
    point: Floats | None, switches: Switches, lp: BoundedRelaxation, budget: Budget
) -> Floats | None:
    """The best solution with this point's switches. Their bounds in `lp` are the model's again afterwards."""
    columns = np.flatnonzero(switches.is_switch)
    if point is not None:
        whole = np.round(point[columns])
        lp.set_bounds(columns, whole, whole)
        best = lp.solve(budget.extra())
        point = best.values if best.status == "optimal" else point
    lp.set_bounds(columns, switches.model.lower[columns], switches.model.upper[columns])
    return point


def _batch(values: Floats, switches: Switches, share: float, most: float) -> Ints:
    is_open = switches.fractional(values)
    is_needed = is_open & switches.carry_flow(values)
    candidates = np.flatnonzero(is_needed if is_needed.any() else is_open)
    order = np.argsort(-(values[candidates] % 1), kind="stable")
    return candidates[order[: int(min(math.ceil(share * len(candidates)), most))]]
