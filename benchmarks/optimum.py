"""The optimum of a generated lot-sizing instance, without a solver where its data are integers."""

from __future__ import annotations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from flowcuts.lotsizing import LotSizing


def optimum(instance: LotSizing) -> float:
    data = np.concatenate([instance.demand, instance.capacity, instance.max_stock, instance.max_backlog])
    if (data % 1 == 0).all():
        return _over_net_stock(instance)
    model = instance.model()
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    bounds = Bounds(model.lower, model.upper)
    return model.objective(milp(model.cost, integrality=model.integer, bounds=bounds, constraints=rows).x)


def _over_net_stock(instance: LotSizing) -> float:
    """A dynamic program: the least cost of ending each period at each net stock."""
    periods = len(instance.demand)
    levels, cost = np.zeros(1), np.zeros(1)
    for t in range(periods):
        if t == periods - 1:
            after, carrying = np.zeros(1), np.zeros(1)
        else:
            after = np.arange(-instance.max_backlog[t], instance.max_stock[t] + 1)
            carrying = np.where(after > 0, instance.holding_cost[t], -instance.backlog_cost[t]) * after
        made = after[:, None] + instance.demand[t] - levels
        making = (made > 0) * instance.fixed_cost[t] + made * instance.unit_cost[t]
        making[(made < 0) | (made > instance.capacity[t])] = np.inf
        levels, cost = after, (cost + making).min(axis=1) + carrying
    return float(cost[0])
