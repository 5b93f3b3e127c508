"""The commodity bound: trace each demand back to its sources, and tie each switch to each such commodity.

With demands of 10 and 20 behind an arc, the model says `x <= 30 y`, so the LP serves the first with a third
of a switch. The links `x1 <= 10 y` and `x2 <= 20 y` forbid that. Written out they are far too many for an LP,
so they are priced, as all side rows are, and what is left is one shortest path for each commodity.

    formulation   the steps from a model: sides, gates, balances, network, groups, pairs, rows
    lagrangian    the value at given prices, from the paths
    bound         the ascent, with pruning; and the cuts
"""

from __future__ import annotations

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities.bound import CommodityBound
from flowcuts._decomposition.commodities.formulation import formulate
from flowcuts._decomposition.commodities.sides import UnsuitedError
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

__all__ = ["CommodityBound", "commodity_bound", "commodity_cuts", "warm_up"]


def commodity_bound(
    model: LinearModel, budget: Budget, only_if_promising: bool = True
) -> CommodityBound | str:
    """The bound, ready to `ascend`; or else the reason why the model is passed over, in words."""
    try:
        return CommodityBound(formulate(model, budget, only_if_promising))
    except UnsuitedError as reason:
        return str(reason)


def commodity_cuts(model: LinearModel, budget: Budget) -> Cuts:
    """Dense rows with which the LP reaches the commodity bound. They hold for any objective."""
    bound = commodity_bound(model, budget)
    if isinstance(bound, str):
        return Cuts()
    bound.ascend(budget)
    return bound.cuts()


def warm_up() -> None:
    """Run each kernel once, on three periods of lot sizing."""
    one = np.eye(3)
    model = LinearModel(
        np.block([[one, np.eye(3, k=-1) - one, 0 * one], [one, 0 * one, -9 * one]]),
        row_lower=np.repeat([1, -np.inf], 3),
        row_upper=np.repeat([1.0, 0.0], 3),
        lower=np.zeros(9),
        upper=np.repeat([np.inf, np.inf, 1.0], 3),
        integer=np.repeat([False, False, True], 3),
        cost=np.ones(9),
    )
    CommodityBound(formulate(model, Budget(), only_if_promising=False), pruned_from=0).ascend(Budget(), 1)
