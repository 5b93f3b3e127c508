"""Whole set-ups from the master: a dive on the items that it mixes, and then again on a few items at a time.

At most one item for each link is a mix, so with many items nearly all keep the solution that they have.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.items.arcs import CLOSED, OPEN
from flowcuts._decomposition.items.group import Group
from flowcuts._decomposition.items.lagrangian import Lagrangian
from flowcuts._decomposition.items.master import Master, Mix, NewMaster
from flowcuts._types import Bools, Floats, Ints

_WHOLE = 1e-6
_ITEMS_PER_LINK = 2  # in the first dive: the mixed ones, and others that can make room for them
_SHARE_FIXED = 0.2  # of the mixed items, at each step
_SURE = 0.8  # a switch this far open is opened at once
_CHEAP = 0.3  # of a set-up's cost: if closing it loses less, opening another is not tried
_GUIDED = 0.5  # the share of later dives that keep the set-ups on which the draft and the master agree
_RELEASES = 5  # in one dive
_RELEASED_ITEMS = 3
_FIRST_ROUNDS = 30  # of column generation before a dive
_ROUNDS = 8  # after each of its steps
_FEWEST_ITEMS = 10  # in a later dive
_MOST_ITEMS = 25
_NOISE = 0.15  # on the switches' values in a later dive, so that it takes another way
_GAIN = 1e-7


class Draft(NamedTuple):
    """Values of all the variables with whole switches. The items of `changed` are those of the last dive."""

    objective: float  # with the price of broken links, and without the constant
    values: Floats
    loose: Floats
    changed: Ints


class Dives:
    def __init__(self, lagrangian: Lagrangian, root: Mix, new: NewMaster, rng: np.random.Generator) -> None:
        self._lagrangian = lagrangian
        self._root = root
        self._new = new
        self._rng = rng
        self.best: Draft | None = None

    def dive(self, budget: Budget) -> Draft | None:
        """The next draft, if it is better than the best."""
        if self.best is None:
            found = self._dive(self._root.values, self._core(), math.inf, 0.0, budget)
        else:
            cutoff = self.best.objective - _GAIN * self._lagrangian.magnitude
            found = self._dive(self.best.values, self._drawn(self.best), cutoff, _NOISE, budget)
        self.best = found or self.best
        return found

    def rounded_root(self) -> Draft:
        """A quick draft, with every set-up that the root's mix uses at all."""
        values = _opened(self._lagrangian.group, self._root.values)
        return Draft(math.inf, values, self._root.loose, np.flatnonzero(self._is_mixed()))

    def _is_mixed(self) -> Bools:
        everything = self._lagrangian.group
        return everything.totals(_is_fractional(everything, self._root.values)) > 0

    def _core(self) -> Ints:
        is_mixed = self._is_mixed()
        wanted = max(_ITEMS_PER_LINK * np.count_nonzero(self._root.prices), _MOST_ITEMS, int(is_mixed.sum()))
        return np.sort(np.argsort(self._rng.random(len(is_mixed)) - is_mixed)[:wanted])

    def _drawn(self, draft: Draft) -> Ints:
        """Half by how far the draft is above their best at the root's prices, and half at random."""
        everything = self._lagrangian.group
        best = self._lagrangian.best
        regrets = np.maximum(everything.totals(best.cost * (draft.values - best.values)), 0)
        weights = regrets + (regrets.mean() or 1.0)
        count = min(int(self._rng.integers(_FEWEST_ITEMS, _MOST_ITEMS + 1)), len(weights))
        return np.sort(self._rng.choice(len(weights), count, replace=False, p=weights / weights.sum()))

    def _dive(self, start: Floats, which: Ints, cutoff: float, noise: float, budget: Budget) -> Draft | None:
        everything = self._lagrangian.group
        group = Group(everything.items, which)
        values = start.copy()
        values[group.variables] = 0
        values[everything.is_switch] = np.round(values[everything.is_switch])
        rest = float(np.sum(everything.cost * values))
        budget.charge(0.02 * len(values))
        group.start_from(start[group.variables])
        first = group.solve(self._root.prices, budget, keep_limits=True).values
        master = Master(self._lagrangian, group, first, everything.activity(values), self._new)
        if self.best is not None:
            master.add(start[group.variables], np.ones(len(which), bool), budget)
        dive = _Dive(master, self._root.objective - rest, self._rng, budget)
        mix = dive.settle(group.fixed, _FIRST_ROUNDS)
        if mix is not None and self.best is not None and self._rng.random() < _GUIDED:
            agreed = group.is_switch & (start[group.variables] == 1) & (mix.values >= 0.5)
            mix = dive.settle(np.where(agreed, OPEN, 0))
        while mix is not None and rest + mix.objective < cutoff:
            is_whole = not _is_fractional(group, mix.values).any()
            after = None if is_whole else dive.step(mix, noise)
            if is_whole or (
                after is None and self.best is None
            ):  # a first dive that is cut short still counts
                values[group.variables] = _opened(group, mix.values)
                return Draft(rest + mix.objective if is_whole else math.inf, values, mix.loose, which)
            mix = after
        return None


class _Dive:
    """Each step fixes only what some solution in the mix has, so no item is ever left without one."""

    def __init__(self, master: Master, floor: float, rng: np.random.Generator, budget: Budget) -> None:
        self._master = master
        self._group = master.group
        self._floor = floor
        self._budget = budget
        self._rng = rng
        self._releases = _RELEASES

    def settle(self, fixed: Ints, rounds: int = _ROUNDS) -> Mix | None:
        self._master.fix(fixed)
        return self._master.generate(self._budget, rounds, self._floor)

    def step(self, mix: Mix, noise: float) -> Mix | None:
        """If the step breaks a link, some of the items that use it get their freedom back."""
        after = self._branch(mix, noise)
        while after is not None and self._releases and (after.is_broken & ~mix.is_broken).any():
            self._releases -= 1
            group = self._group
            uses_link = abs(group.uses) @ after.is_broken > 0
            users = np.flatnonzero(
                group.totals(uses_link & (after.values > 0)) * group.totals(group.fixed != 0)
            )
            released = self._rng.permutation(users)[:_RELEASED_ITEMS]
            after = self.settle(np.where(np.isin(group.owner, released), 0, group.fixed))
        return after

    def _branch(self, mix: Mix, noise: float) -> Mix | None:
        """Open the most promising switches. Where none is half open, try closing the least promising too."""
        self._master.prune(mix)
        fractional = np.flatnonzero(_is_fractional(self._group, mix.values))
        scores = mix.values[fractional] + noise * self._rng.standard_normal(len(fractional))
        opened = self._opening(mix.values, fractional[np.argsort(-scores, kind="stable")])
        if mix.values[fractional].max() >= 0.5:
            return self.settle(opened)
        weakest = fractional[scores.argmin()]
        closed = self._group.fixed.copy()
        closed[weakest] = CLOSED
        without = self.settle(closed)
        if without is None or without.objective - mix.objective <= _CHEAP * abs(self._group.cost[weakest]):
            return without
        other = self.settle(opened)
        return other if other is not None and other.objective <= without.objective else self.settle(closed)

    def _opening(self, values: Floats, ranked: Ints) -> Ints:
        """In the items with the highest-ranked switches, open that switch and those that are open already."""
        group = self._group
        tops = ranked[np.sort(np.unique(group.owner[ranked], return_index=True)[1])]
        chosen = tops[(np.arange(len(tops)) < _SHARE_FIXED * len(tops)) | (values[tops] >= _SURE)]
        is_opened = group.is_switch & (values >= 1 - _WHOLE) & np.isin(group.owner, group.owner[chosen])
        is_opened[chosen] = True
        return np.where(is_opened, OPEN, group.fixed)


def _is_fractional(group: Group, values: Floats) -> Bools:
    return group.is_switch & (group.fixed == 0) & (values > _WHOLE) & (values < 1 - _WHOLE)


def _opened(group: Group, values: Floats) -> Floats:
    return np.where(group.is_switch, values > _WHOLE, values)
