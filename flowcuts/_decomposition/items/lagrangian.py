"""The bound: with the links priced into the cost, the model falls apart into its items.

For any prices p of the right signs, `p b + least (c - p A) z` is a bound. Each item's share of that least is
also the right side of a cut, which holds whatever the prices and the objective are.
"""

from __future__ import annotations

import math

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.items.group import Group, Priced
from flowcuts._decomposition.items.minimum_lots import bounds_with_minimum_lots
from flowcuts._decomposition.items.rows import Misfit
from flowcuts._decomposition.items.structure import Items
from flowcuts._decomposition.volume import Volume
from flowcuts._sparse import Segments, starts_of
from flowcuts._types import Floats
from flowcuts.cuts import Cuts

FAMILY = "decomposition"
SHORT_PROOF = 40  # steps for an item whose program is a search. They often lead it to a better solution
_FULL_PROOF = 400
_NOISE = 1e-10  # a priced cost this small beside its terms is zero, in a loose column without a bound
_ROUNDING = 1e-13  # beside the terms of a sum
_PENALTY = 10  # times an item's whole cost: the most that a cut charges for a period's demand on one arc
_LAP = 4  # passes of the volume algorithm, after which its gain is judged
_SLOW_LAPS = 10  # that together gain no more than
_STALL = 1e-5  # of the value


class Lagrangian:
    """`bound` is the best that is proved, as if minimising, and `proof` the pass that proved it.

    `best` is the pass of the highest `estimate`, which trusts the solutions of the items' searches.
    """

    def __init__(self, items: Items, budget: Budget) -> None:
        """It makes a first pass, and raises a `Misfit` if that shows the programs to be of no use."""
        self.items = items
        self.group = Group(items, np.arange(items.count))
        self.lowest, self.highest, start = _price_ranges(items)
        self._loose_links = items.loose.links.T.tocsr()
        self._loose_sizes = abs(self._loose_links)
        self.bound = -math.inf
        self.estimate = -math.inf
        first = self.group.solve(np.clip(start, self.lowest, self.highest), budget, True, proof_steps=1)
        if np.isposinf(first.bounds).any():
            raise Misfit("an item has no feasible point")
        if np.isneginf(first.bounds).any():
            raise Misfit("only its capacities keep an item from gaining without end")
        if 2 * first.keeps_limits.sum() < items.count:
            raise Misfit("the capacities of its items' own sources decide, which the programs relax")
        self.best = self.proof = first
        self.note(first)

        # A link's typical price makes the links, all together, as dear as the items are.
        limits = np.nan_to_num(np.abs([items.link_lower, items.link_upper]), posinf=0).max(axis=0)
        sizes = np.maximum(first.values @ abs(items.uses), limits)
        largest = abs(items.uses).max(axis=0).toarray().ravel() if len(sizes) and not sizes.all() else 1.0
        self.sizes = np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1.0))
        self.magnitude = float(np.sum(np.abs(first.cost) * first.values)) or 1.0
        self.typical_prices = self.magnitude / max(len(sizes), 1) / self.sizes

    def solve(
        self, prices: Floats, budget: Budget, keep_limits: bool = False, proof_steps: int = 0
    ) -> Priced:
        found = self.group.solve(np.clip(prices, self.lowest, self.highest), budget, keep_limits, proof_steps)
        self.note(found)
        return found

    def note(self, found: Priced) -> float:
        """Keep the pass if it is the best, and return its estimate."""
        terms = self._outer_terms(found.prices)
        outer = float(terms.sum()) + self.items.constant
        size = np.abs(terms).sum() + np.abs(found.bounds).sum() + self.items.constant_size
        bound = outer + float(found.bounds.sum() - _ROUNDING * size)
        if bound > self.bound:
            self.bound = bound
            self.proof = found
        searched = self.group.totals(found.cost * found.values) if self.group.is_searched else 0.0
        estimate = outer + float(np.where(self.items.is_chain, found.bounds, searched).sum())
        if estimate > self.estimate:
            self.estimate = estimate
            self.best = found
        return estimate

    def prove(self, prices: Floats, budget: Budget) -> None:
        """Take the best bound that the programs have at these prices. It is too slow for every pass."""
        prices = np.clip(prices, self.lowest, self.highest)
        self.note(self._proved(prices, self.group.cost - self.group.uses @ prices, budget))

    def _proved(self, prices: Floats, cost: Floats, budget: Budget) -> Priced:
        found = self.group.solve_at(prices, cost, budget, False, _FULL_PROOF)
        return found._replace(
            bounds=np.maximum(found.bounds, bounds_with_minimum_lots(self.items, cost, budget))
        )

    def ascend(self, budget: Budget, passes: int, proof_steps: int = 0) -> None:
        """Raise the estimate by the volume algorithm, until it stalls."""

        def evaluate(prices: Floats, subgradient: Floats, _: Floats) -> float:
            found = self.group.solve(prices, budget, proof_steps=proof_steps)
            subgradient[:] = self._subgradient(found)
            return self.note(found) - self.items.constant

        volume = Volume(
            evaluate,
            self.best.prices,
            0,
            lower=self.lowest,
            upper=self.highest,
            scales=self.sizes**-2,
            magnitude=self.magnitude,
        )
        values = [-math.inf] * _SLOW_LAPS
        for _ in range(passes // _LAP if len(self.sizes) else 0):
            values.append(volume.run(budget, _LAP))
            if budget.is_spent or not values[-1] - values[-1 - _SLOW_LAPS] > _STALL * abs(values[-1]):
                break
            if values[-1] <= values[-2]:
                volume.step /= 2  # a sum over many items is nearly smooth, so the step was too long

    def _loose_costs(self, prices: Floats) -> Floats:
        loose = self.items.loose
        cost = loose.cost - self._loose_links @ prices
        weights = np.abs(loose.cost) + self._loose_sizes @ np.abs(prices)
        is_open = np.isinf(np.where(cost > 0, loose.lower, loose.upper))
        return np.where(is_open & (np.abs(cost) <= _NOISE * weights), 0.0, cost)

    def _loose_values(self, cost: Floats) -> Floats:
        loose = self.items.loose
        resting = np.clip(0.0, loose.lower, loose.upper)
        return np.where(cost > 0, loose.lower, np.where(cost < 0, loose.upper, resting))

    def _limits(self, prices: Floats, otherwise: Floats | float) -> Floats:
        """The side of each link that its price holds it to."""
        return np.where(
            prices > 0, self.items.link_lower, np.where(prices < 0, self.items.link_upper, otherwise)
        )

    def _outer_terms(self, prices: Floats) -> Floats:
        """What the links' limits and the loose columns add to the bound.

        A link gets a solver's tolerance. If noise left it just out of reach, its price would never stop.
        """
        cost = self._loose_costs(prices)
        limits = self._limits(prices, 0.0) - self.items.link_room * np.sign(prices)
        return np.append(prices * limits, cost * self._loose_values(cost))

    def _subgradient(self, found: Priced) -> Floats:
        items = self.items
        loose = np.nan_to_num(self._loose_values(self._loose_costs(found.prices)), posinf=0, neginf=0)
        activity = self.group.activity(found.values) + items.loose.links @ loose
        return self._limits(found.prices, np.clip(activity, items.link_lower, items.link_upper)) - activity

    def best_cuts(self, budget: Budget) -> tuple[Cuts, float]:
        """Cuts, and the bound that they give an LP.

        A huge penalty would dwarf a cut's other terms. So the cut is proved for a lower one.
        """
        proof = self.proof
        table = self.items.table
        most = _PENALTY * self.group.totals(np.abs(proof.cost) * proof.values)
        most = np.divide(most * table["nodes"], table["volume"], out=0 * most, where=table["volume"] > 0)
        most = most[self.items.owner]
        is_penalty = (proof.cost > most) & (most > 0) & (proof.values == 0) & ~self.items.is_switch
        if not is_penalty.any() or self.bound == -math.inf:
            return self.cuts(proof), self.bound
        cost = np.where(is_penalty, most, proof.cost)
        found = self._proved(proof.prices, cost, budget)
        return self.cuts(found), self.bound + float(np.minimum(found.bounds - proof.bounds, 0).sum())

    def cuts(self, found: Priced) -> Cuts:
        """Each item's cost in this pass is at least its bound."""
        items = self.items
        terms = np.flatnonzero(items.is_column & (found.cost != 0))
        owner = items.owner[terms]
        weights = found.cost[terms] / items.step[terms]
        shifts = weights * items.origin[terms]
        margin = _ROUNDING * np.bincount(owner, np.abs(shifts), items.count)
        sizes = np.bincount(owner, minlength=items.count)
        cuts = Cuts(
            starts_of(sizes),
            items.column[terms],
            -weights,
            margin - found.bounds - np.bincount(owner, shifts, items.count),
            np.full(items.count, FAMILY, object),
            Segments.empty(items.count),
        )
        return cuts[(sizes > 0) & np.isfinite(found.bounds)]


def _price_ranges(items: Items) -> tuple[Floats, Floats, Floats]:
    """The lowest and highest price of each link, and its first.

    A price has the sign of a side that its link has, and unlimited overtime caps it at the overtime's cost.
    An equation that defines a cost starts at the price which hands that cost to the items.
    """
    lowest = np.where(np.isfinite(items.link_upper), -np.inf, 0.0)
    highest = np.where(np.isfinite(items.link_lower), np.inf, 0.0)
    loose = items.loose
    by_column = loose.links.tocsc()
    single = np.flatnonzero(np.diff(by_column.indptr) == 1)
    link = by_column.indices[by_column.indptr[single]]
    weight = by_column.data[by_column.indptr[single]]
    even = np.clip(loose.cost[single] / weight, lowest[link], highest[link])
    adds = np.isinf(np.where(weight > 0, loose.upper[single], loose.lower[single]))
    relieves = np.isinf(np.where(weight > 0, loose.lower[single], loose.upper[single]))
    np.minimum.at(highest, link[adds], even[adds])
    np.maximum.at(lowest, link[relieves], even[relieves])
    defines = (items.link_lower == items.link_upper)[link] & (np.bincount(link)[link] == 1)
    start = np.zeros(len(lowest))
    start[link[defines]] = even[defines]
    return np.minimum(lowest, highest), highest, start
