"""Some of the items, to be solved at given prices of the links."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.items.arcs import Request
from flowcuts._decomposition.items.structure import Items
from flowcuts._sparse import take_segments
from flowcuts._types import Bools, Floats, Ints

_CALL_WORK = 60.0
_VARIABLE_WORK = 0.012


class Priced(NamedTuple):
    """One solve of each item of a group, at `cost = the items' cost - uses @ prices`."""

    prices: Floats
    cost: Floats
    values: Floats
    bounds: Floats
    keeps_limits: Bools


class Group:
    """Its arrays have the variables of its items end to end. `variables` says which those are."""

    def __init__(self, items: Items, which: Ints) -> None:
        self.items = items
        self.which = which
        self.starts, self.variables = take_segments(items.starts, which)
        self.owner = np.repeat(np.arange(len(which)), np.diff(self.starts))
        self.cost = items.cost[self.variables]
        self.uses = items.uses[self.variables]
        self.is_switch = items.is_switch[self.variables]
        self.fixed = np.zeros(len(self.variables), np.int64)
        self._by_link = self.uses.T
        self._chains = np.flatnonzero(items.is_chain[which])
        self._plants = np.flatnonzero(~items.is_chain[which])
        self._last = np.zeros(len(self.variables))

    @property
    def is_searched(self) -> bool:
        """Whether some item's program is a search, whose bound takes steps of proof."""
        return len(self._plants) > 0

    def start_from(self, values: Floats) -> None:
        self._last = values

    def solve(
        self, prices: Floats, budget: Budget, keep_limits: bool = False, proof_steps: int = 0
    ) -> Priced:
        """`keep_limits` asks for solutions whose lots have allowed sizes. The bounds are the same without."""
        return self.solve_at(prices, self.cost - self.uses @ prices, budget, keep_limits, proof_steps)

    def solve_at(
        self, prices: Floats, cost: Floats, budget: Budget, keep_limits: bool, proof_steps: int
    ) -> Priced:
        count = len(self.which)
        found = Priced(prices.copy(), cost, self._last.copy(), np.zeros(count), np.zeros(count, bool))
        request = Request(self.which, self.starts, cost, self.fixed, *found[2:])
        work = _CALL_WORK + _VARIABLE_WORK * len(cost)
        if len(self._chains):
            work += self.items.chains.solve(request, self._chains, keep_limits)
        if len(self._plants):
            work += self.items.plants.solve(request, self._plants, proof_steps)
        budget.charge(work)
        self._last = found.values
        return found

    def activity(self, values: Floats) -> Floats:
        """Of each link."""
        return self._by_link @ values

    def totals(self, values: Floats | Bools) -> Floats:
        """The sum over each item's variables."""
        return np.add.reduceat(values, self.starts[:-1], dtype=np.float64)
