"""A bound that sees minimum lots, for items on a path.

Between two periods whose stock is zero or at a limit, an optimum has at most one lot that is neither zero nor
the minimum. So where all minimums are one size, each level is a whole number of them from a level of the
plain program. With sinks only at the ends, no level need be more than one lot beyond those. That makes many
times the states, so this program runs once, at the best prices.
"""

from __future__ import annotations

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.items.arcs import Request
from flowcuts._decomposition.items.chains import MOST_STATES, Chains
from flowcuts._decomposition.items.structure import Items
from flowcuts._types import Bools, Floats

_LOTS_PER_PERIOD = 2  # a minimum that a period's demand holds more often seldom binds
_LEVEL_WORK = 0.4  # to sort and merge one level
_STATE_WORK = 0.004  # an estimate, before the run


def bounds_with_minimum_lots(items: Items, cost: Floats, budget: Budget) -> Floats:
    """For each item at this cost, a bound, or -inf. An item's minimums are all lowered to its smallest."""
    bounds = np.full(items.count, -np.inf)
    if not items.arcs["least"].any():
        return bounds
    table = items.table
    arcs = items.arcs.copy()
    firsts = items.starts[:-1]
    sizes = np.where(arcs["least"] > 0, arcs["least"], np.inf)
    lots = np.minimum.reduceat(sizes, firsts)
    # Each period has up to three levels, which lie within twice the volume to either side.
    levels = (3 * table["nodes"] + 1) * (4 * table["volume"] / lots + 6)
    is_chosen = items.is_chain & np.isfinite(lots) & ~_may_need_more_levels(items, cost)
    is_chosen &= table["volume"] <= _LOTS_PER_PERIOD * table["nodes"] * lots
    is_chosen &= levels * (table["outer"] + table["nodes"] + 1) <= MOST_STATES
    usual = np.where(is_chosen, table["nodes"] * (table["volume"] / lots + 4), 0)
    is_chosen &= np.cumsum(usual * (_LEVEL_WORK + _STATE_WORK * table["nodes"])) <= budget.work_left / 2
    if not is_chosen.any():
        return bounds

    lots = np.where(is_chosen, lots, 0.0)
    arcs["least"] = np.where(arcs["least"] > 0, lots[items.owner], 0.0)
    arcs["most"][(arcs["tail"] < 0) | (arcs["head"] < 0)] = np.inf
    fixed = np.zeros(len(cost), np.int64)
    request = Request(np.arange(items.count), items.starts, cost, fixed, 0 * cost, bounds, is_chosen.copy())
    chains = Chains(table, arcs, items.demand, is_chosen, lots)
    budget.charge(
        _LEVEL_WORK * usual[is_chosen].sum() + chains.solve(request, np.flatnonzero(is_chosen), False)
    )
    return np.where(bounds < np.inf, bounds, -np.inf)


def _may_need_more_levels(items: Items, cost: Floats) -> Bools:
    """A sink between the ends, or a set-up that pays for itself, can make an optimum of needless lots."""
    tail = items.arcs["tail"]
    is_inner_sink = (items.arcs["head"] < 0) & (tail > 0) & (tail < items.table["nodes"][items.owner] - 1)
    return np.logical_or.reduceat(is_inner_sink | (items.is_switch & (cost < 0)), items.starts[:-1])
