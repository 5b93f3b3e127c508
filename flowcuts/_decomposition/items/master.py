"""The master LP: the cheapest mix of each item's known solutions that meets the links.

Its value is never a bound. A column holds only how a solution differs from the item's first, which is little.
Each link may be broken at a price. That keeps its dual in a box (du Merle and others, "Stabilized column
generation"), and it lets a dive pass through mixes that do not fit the machines.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._decomposition.items.arcs import OPEN
from flowcuts._decomposition.items.group import Group, Priced
from flowcuts._decomposition.items.lagrangian import SHORT_PROOF, Lagrangian
from flowcuts._gap import relative_gap
from flowcuts._hull.pricing.lp import MasterLp
from flowcuts._sparse import starts_of
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

NewMaster = Callable[[LinearModel], MasterLp]

_PENALTY = 1e3  # times a link's typical price: the widest box, in which no mix breaks a link needlessly
_FIRST_BOX = 0.5  # of the typical price, over the root of the number of items: more items, smoother bound
_GROWTH = 2.0
_GAIN = 1e-7  # of an average item's cost: the least that a new column must promise
_CONVERGED = 1e-5  # of the cost: the most that all new columns together may still promise
_MOST_IDLE_STEPS = 20  # with the same prices: the LP's tolerance then hides what the new columns promise
_ACCURACY = 0.03
_SPARE_COLUMNS = 2  # for each item
_CALL_WORK = 400.0
_ENTRY_WORK = 0.01


class Mix(NamedTuple):
    objective: float  # of the group and the loose columns, with the price of broken links
    values: Floats
    loose: Floats
    prices: Floats
    thresholds: Floats  # by how much each item's best known solution beats its first, at those prices
    is_broken: Bools  # of each link


class Master:
    """For the items of `group`, which start from `first`. The other items take `taken` of the links."""

    def __init__(
        self, lagrangian: Lagrangian, group: Group, first: Floats, taken: Floats | float, new: NewMaster
    ) -> None:
        items = lagrangian.items
        self.group = group
        self._lagrangian = lagrangian
        self._first = first
        self._least_lead = _GAIN * lagrangian.magnitude / items.count
        self._links = len(items.link_rows)
        count = len(group.which)
        box = sparse.eye_array(self._links)
        taken = taken + group.activity(first)
        broken = np.zeros(2 * self._links)
        typical = np.tile(lagrangian.typical_prices, 2)  # the LP takes the scale of its costs from these
        ones = np.ones(count)
        self._lp = new(
            LinearModel(
                sparse.block_diag([sparse.hstack([box, -box, items.loose.links]), sparse.eye_array(count)]),
                np.append(items.link_lower - taken, ones),
                np.append(items.link_upper - taken, ones),
                np.concatenate([broken, items.loose.lower, 0 * ones]),
                np.concatenate([broken + np.inf, items.loose.upper, np.inf * ones]),
                np.zeros((), bool),
                np.concatenate([typical, items.loose.cost, 0 * ones]),
                float(np.sum(group.cost * first)),
            )
        )
        self._first_column = len(broken) + len(items.loose.cost)
        self._changes = sparse.csr_array((count, len(first)))  # a row for each column of the LP
        self._owner = np.arange(count)
        self._is_shut = np.zeros(count, bool)
        self.set_box(0.0, _PENALTY)

    def set_box(self, centre: Floats | float, width: float) -> None:
        """Hold each price within so many typical prices of the centre."""
        radius = width * self._lagrangian.typical_prices
        self._lp.set_costs(np.arange(2 * self._links), np.append(centre + radius, radius - centre))

    def solve(self, budget: Budget) -> Mix | None:
        solution = self._lp.solve(budget)
        if solution.status != "optimal" or solution.duals is None:
            return None
        budget.charge(_CALL_WORK / 4 + _ENTRY_WORK * self._changes.nnz)
        broken, loose, weights = np.split(solution.values, [2 * self._links, self._first_column])
        prices, thresholds = np.split(solution.duals, [self._links])
        values = self._first + weights @ self._changes
        is_broken = broken[: self._links] + broken[self._links :] > 1e-7
        return Mix(solution.objective, values, loose, prices, thresholds, is_broken)

    def add_better(self, found: Priced, mix: Mix, budget: Budget) -> float:
        """Add the solutions that beat the known ones at the mix's prices. Returns the sum of their leads."""
        leads = mix.thresholds - self.group.totals(found.cost * (found.values - self._first))
        is_better = leads > self._least_lead
        self.add(found.values, is_better, budget)
        return float(leads[is_better].sum())

    def add(self, values: Floats, chosen: Bools, budget: Budget) -> None:
        """A column for each chosen item."""
        group = self.group
        variables = np.flatnonzero(chosen[group.owner] & (values != self._first))
        sizes = np.bincount(group.owner[variables], minlength=len(chosen))
        owner = np.flatnonzero(sizes)
        if not len(owner):
            return
        entries = (values - self._first)[variables], variables, starts_of(sizes[owner])
        changes = sparse.csr_array(entries, (len(owner), len(values)))
        own_row = (np.ones(len(owner)), owner, np.arange(len(owner) + 1))
        columns = sparse.hstack([changes @ group.uses, sparse.csr_array(own_row, (len(owner), len(chosen)))])
        self._lp.add_columns(changes @ group.cost, columns.tocsr().T)
        self._changes = sparse.vstack([self._changes, changes], format="csr")
        self._owner = np.append(self._owner, owner)
        self._is_shut = np.pad(self._is_shut, (0, len(owner)))
        budget.charge(_CALL_WORK + _ENTRY_WORK * (len(values) + self._changes.nnz))

    def fix(self, fixed: Ints) -> None:
        """Hold the switches so in all that follows, and shut out the columns that have one otherwise."""
        self.group.fixed = fixed
        agreeing = self.group.totals(fixed * self._first)[self._owner] + self._changes @ fixed
        self._is_shut = agreeing < self.group.totals(fixed == OPEN)[self._owner] - 0.5
        columns = self._first_column + np.arange(len(self._owner))
        self._lp.set_bounds(columns, np.zeros(len(columns)), np.where(self._is_shut, 0, np.inf))

    def prune(self, mix: Mix) -> None:
        """Drop the columns that are shut out, or far from use. Those of the basis stay, for a warm start."""
        group = self.group
        reduced = self._changes @ (group.cost - group.uses @ mix.prices) - mix.thresholds[self._owner]
        is_idle = np.abs(reduced) > 10 * self._least_lead
        is_gone = is_idle & self._is_shut
        spare = np.flatnonzero(is_idle & ~is_gone)
        is_gone[spare[np.argsort(reduced[spare], kind="stable")[_SPARE_COLUMNS * len(group.which) :]]] = True
        self._lp.remove_columns(np.append(np.zeros(self._first_column, bool), is_gone))
        self._changes = self._changes[~is_gone]
        self._owner = self._owner[~is_gone]
        self._is_shut = self._is_shut[~is_gone]

    def generate(self, budget: Budget, rounds: int, floor: float) -> Mix | None:
        """Solve and add columns in turn, until they promise little beside the mix's distance from `floor`."""
        mix = self.solve(budget)
        for _ in range(rounds):
            if mix is None:
                break
            lead = self.add_better(self.group.solve(mix.prices, budget, True), mix, budget)
            if lead <= max(_ACCURACY * (mix.objective - floor), 0):
                break
            mix = self.solve(budget)
        return mix


class Ascent:
    """Column generation on all items, from the Lagrangian's best prices. Each pass may raise its bound."""

    def __init__(self, lagrangian: Lagrangian, new: NewMaster, budget: Budget) -> None:
        self.lagrangian = lagrangian
        first = lagrangian.solve(lagrangian.best.prices, budget, keep_limits=True)
        self._master = Master(lagrangian, lagrangian.group, first.values, 0.0, new)
        self._width = _FIRST_BOX / lagrangian.items.count**0.5
        self._centre = first.prices
        self._idle_steps = 0
        self.mix: Mix | None = None

    def step(self, budget: Budget) -> bool:
        """One LP and one pass. Returns whether another step is worth taking."""
        lagrangian = self.lagrangian
        self._master.set_box(self._centre, self._width)
        mix = self._master.solve(budget)
        if mix is None:
            return False
        is_idle = self.mix is not None and np.array_equal(mix.prices, self.mix.prices)
        self._idle_steps = self._idle_steps + 1 if is_idle else 0
        self.mix = mix
        if self._idle_steps > _MOST_IDLE_STEPS:
            return False
        enough = _CONVERGED * max(lagrangian.magnitude, abs(mix.objective))
        lead = self._master.add_better(lagrangian.solve(mix.prices, budget, True), mix, budget)
        if lead <= enough and lagrangian.group.is_searched:
            lead += self._master.add_better(
                lagrangian.solve(mix.prices, budget, True, SHORT_PROOF), mix, budget
            )
        if not mix.is_broken.any():
            return lead > enough
        if lead <= 10 * enough:
            self._centre = mix.prices
            self._width *= _GROWTH
        return self._width < _PENALTY

    @property
    def gap(self) -> float:
        """Between the master and the bound. It stays wide where the programs relax something that binds."""
        if self.mix is None or self.mix.is_broken.any():
            return math.inf
        return relative_gap(self.mix.objective + self.lagrangian.items.constant, self.lagrangian.bound)
